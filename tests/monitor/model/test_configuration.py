import contextlib

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from drivers.errors import InputError
from monitor.model.configuration import Configuration, load, parsed, validated

TEXT = '[alarms]\nmap_low = 65\n[units]\neeg = "µV"\n[beds.icu-2]\nalarms = {map_high = 110}\n'


def loaded(tmp_path, text, encoding="utf-8", changes=None):
    (tmp_path / "willis.toml").write_bytes(text.encode(encoding))
    return load(tmp_path / "willis.toml", changes)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_alike(tmp_path, encoding):
    assert loaded(tmp_path, TEXT.replace("\n", "\r\n"), encoding) == loaded(tmp_path, TEXT)


def test_flags_lie_over_the_file_and_a_bed_over_both(tmp_path):
    configuration = loaded(tmp_path, TEXT, changes={"alarms": {"map_delay_s": 3}})
    alarms = configuration.settings_for("icu-2").alarms
    assert (alarms.map_low, alarms.map_high, alarms.map_delay_s) == (65, 110, 3)
    assert configuration.settings_for("other").alarms.map_high == 130


def test_a_beds_preset_is_not_buried_under_the_files_preset(tmp_path):
    configuration = loaded(tmp_path, 'tfa.preset = "duarte"\n[beds.a]\ntfa.preset = "carnet"')
    assert configuration.settings_for("a").tfa.segment_s == 102.4


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[alarms]\nmap_lo = 65", "alarms.map_lo = 65 is unknown: did you mean map_low"),
        ("[windows]\nari_s = 8", "windows.ari_s = 8 is refused: .* from 120 to 1800"),
        ("[alarms]\nmap_low = nan", "alarms.map_low = nan is refused"),
        ("[alarms]\nmap_low = true", "alarms.map_low = True is refused"),
        ("[alarms]\nmap_low = 100\nmap_high = 90", r"map_low \(100\) must be below"),
        ('[tfa]\npreset = "x"', "tfa.preset = 'x' .* 'carnet' or 'duarte'"),
        ('[channels]\npressure = "P1"', "channels.pressure .* the roles are ecg, abp"),
        ("[beds.a.alarms]\nmap_low = 5", "beds.a.alarms.map_low = 5 is refused"),
        ('[beds."../x"]', "beds.../x"),
        ("map_low = 65,5", "not valid TOML.*line 1"),
        pytest.param("a = " + "[" * 5000, "not valid TOML", id="deep"),
        pytest.param("#" * 1_000_001, "over the limit", id="large"),
    ],
)
def test_a_bad_setting_is_refused_with_its_name_value_and_what_is_allowed(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        loaded(tmp_path, text)


def test_a_secret_is_not_repeated_in_an_error(tmp_path):
    with pytest.raises(InputError, match="pasword") as refusal:
        loaded(tmp_path, '[mqtt]\npasword = "hunter2"')
    assert "hunter2" not in str(refusal.value)


WORDS = ["[alarms]", "[tfa]", "[beds.a]", "lf", "map_low", "delays", "=", "[", "]", "{", "}", "1"]


@given(st.lists(st.sampled_from([*WORDS, ",", ".", "\n", '"', "inf", "\0"])).map("".join))
@example("tfa.lf = [1]")
def test_any_text_is_read_or_refused_in_words(text):
    with contextlib.suppress(InputError):
        assert isinstance(validated(Configuration, parsed(text.encode())), Configuration)


def test_a_misspelt_choice_for_a_channel_is_refused_with_what_is_allowed_there():
    with pytest.raises(ValueError, match=r"did you mean role\? allowed here are role, unit"):
        load(None, {"inputs": {"box/A0": {"rol": "abp"}}})
