import socket

import pytest

from drivers.lsl.inlet import Stream
from monitor.live.routing import Router, bed_of
from monitor.model.configuration import BedConfig
from monitor.model.settings import Settings


def stream(name, *labels, uid=None, host=None, run=""):
    units, host = ("",) * len(labels), host or socket.gethostname()
    return Stream(uid or name, name, f"id-{name}", host, 250, False, labels, units, run=run)


def routed(router, *streams, silent=(), chosen=None, inputs=None):
    inputs = {name: {"role": role} for name, role in (inputs or {}).items()}
    settings = Settings(channels=chosen or {}, inputs=inputs)
    router.update({one.uid: one for one in streams}, silent, settings)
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


def test_two_devices_that_both_send_a_heart_rate_are_both_used(router):
    monitor, doppler = stream("monitor", "ART", "HR"), stream("doppler", "MCA L", "HR")
    assert routed(router, monitor, doppler) == {"monitor": ["abp", "hr"], "doppler": ["cbfv_left"]}
    assert "offers hr too" in router.notes["doppler"]
    assert not router.conflict
    assert routed(router, monitor, doppler, silent={"monitor"})["doppler"] == ["cbfv_left", "hr"]


def test_a_heart_rate_that_nothing_ties_to_this_patient_is_never_inherited(router):
    monitor, loose = stream("monitor", "ART", "HR"), stream("loose", "HR")
    assert list(routed(router, monitor, loose)) == ["monitor"]
    assert routed(router, loose) == {}
    assert routed(router, loose, inputs={"loose/HR": "hr"}) == {"loose": ["hr"]}


def test_a_choice_for_one_streams_channel_settles_a_conflict(router):
    twin = stream("twin", "ART")
    found = routed(router, MONITOR, twin, inputs={"twin/ART": "abp"})
    assert found == {"monitor": ["ecg"], "twin": ["abp"]}


def test_a_choice_for_one_stream_does_not_bind_a_device_that_comes_later(router):
    box, inputs = stream("box", "A0"), {"box/A0": "abp"}
    assert routed(router, box, inputs=inputs) == {"box": ["abp"]}
    assert routed(router, MONITOR, inputs=inputs) == {"monitor": ["abp", "ecg"]}


def test_a_choice_does_not_let_in_a_latecomer_that_may_be_another_patient(router):
    box, inputs = stream("box", "A0"), {"box/A0": "abp"}
    routed(router, box, inputs=inputs)
    assert routed(router, box, OTHER, inputs=inputs) == {"box": ["abp"]}
    assert "both offer abp" in router.conflict


def test_any_channel_can_be_put_away(router):
    assert routed(router, MONITOR, inputs={"monitor/ART": "unused"}) == {"monitor": ["ecg"]}


def test_both_sides_of_an_oximeter_are_used(router):
    assert routed(router, stream("nirs", "rSO2 L", "rSO2 R")) == {
        "nirs": ["rso2_left", "rso2_right"]
    }
