import socket

import pytest

from drivers.lsl.inlet import Stream
from monitor.live.routing import Router, bed_of
from monitor.model.configuration import BedConfig


def stream(name, *labels, uid=None, host=None, run=""):
    units, host = ("",) * len(labels), host or socket.gethostname()
    return Stream(uid or name, name, f"id-{name}", host, 250, False, labels, units, run=run)


def routed(router, *streams, silent=(), chosen=None):
    router.update({one.uid: one for one in streams}, silent, chosen or {})
    return {uid: sorted(roles) for uid, roles in router.routes.items()}


MONITOR, DOPPLER = stream("monitor", "II", "ART"), stream("doppler", "MCA L")
OTHER = stream("other", "ABP", "MCA R")


@pytest.fixture
def router():
    return Router(listed=False)


def test_streams_with_different_roles_share_a_bed(router):
    assert routed(router, MONITOR, DOPPLER) == {"monitor": ["abp", "ecg"], "doppler": ["cbfv_left"]}


def test_of_two_that_come_together_for_one_role_neither_is_used(router):
    assert routed(router, MONITOR, OTHER) == {}
    assert "'monitor' and 'other' both offer abp" in router.conflict


def test_a_latecomer_takes_no_role_at_all_not_even_when_the_first_has_died(router):
    routed(router, MONITOR)
    assert list(routed(router, MONITOR, OTHER)) == ["monitor"]
    assert routed(router, OTHER) == {}
    assert routed(router, stream("other", "ABP", uid="restarted")) == {}
    assert list(routed(router, OTHER, stream("monitor", "II", "ART", uid="back"))) == ["back"]


def test_a_restarted_source_replaces_its_frozen_self(router):
    routed(router, MONITOR)
    restarted = stream("monitor", "II", "ART", uid="new")
    for _ in range(2):
        assert list(routed(router, MONITOR, restarted, silent={"monitor"})) == ["new"]
    assert not router.conflict


def test_the_user_settles_a_conflict_by_naming_stream_and_label(router):
    twin = stream("twin", "ART")
    assert routed(router, MONITOR, twin, chosen={"abp": "twin/ART"}) == {
        "monitor": ["ecg"],
        "twin": ["abp"],
    }


def test_two_pressures_in_one_stream_are_not_guessed_between(router):
    assert routed(router, stream("both", "ART", "ABP", "II")) == {"both": ["ecg"]}
    assert "choose one" in router.notes["both"]


def test_a_simulated_stream_does_not_join_a_real_patient(router):
    routed(router, MONITOR)
    assert list(routed(router, MONITOR, stream("simulated", "eeg", run="a"))) == ["monitor"]


def test_settings_bind_streams_to_beds_by_name_or_source_id():
    beds = {"one": BedConfig(streams=["MON*"]), "two": BedConfig(streams=["id-doppler", "tcd [2]"])}
    found = [bed_of(one, beds)[0] for one in (MONITOR, DOPPLER, OTHER, stream("tcd [2]"))]
    assert found == ["one", "two", None, "two"]


def test_a_stream_that_two_beds_list_goes_to_neither():
    bed, why = bed_of(
        MONITOR, {"one": BedConfig(streams=["mon*"]), "two": BedConfig(streams=["*tor"])}
    )
    assert (bed, "one, two" in why) == (None, True)


def test_a_stream_from_another_machine_needs_its_host_in_the_settings():
    far = stream("monitor", "ART", host="cart-7")
    assert bed_of(far, {"bed1": BedConfig()})[0] is None
    assert bed_of(far, {"bed1": BedConfig(streams=["monitor"], hosts=["cart-7"])})[0] == "bed1"


def test_equal_labels_in_a_stream_are_chosen_by_number(router):
    doppler = stream("doppler", "MCA", "MCA")
    assert routed(router, doppler) == {}
    assert "'MCA#1' and 'MCA#2'" in router.notes["doppler"]
    routed(router, doppler, chosen={"cbfv_left": "doppler/MCA#2", "cbfv_right": "MCA#1"})
    assert router.routes["doppler"] == {"cbfv_left": 1, "cbfv_right": 0}
