"""What the stages have found so far, in the shapes that the indices ask for."""

import numpy as np

from drivers.arrays import Floats
from drivers.roles import ROLES, SIDES
from monitor.kernels.filters import extremes
from monitor.kernels.resampling import interval_means
from monitor.model.reasons import Unavailable, at_the_end, collecting
from monitor.model.settings import Settings
from monitor.series.resampling import BEAT_RATE, Intervals, Series, require_variation
from monitor.waveforms.alignment import Alignment
from monitor.waveforms.ecg import LONGEST_BEAT_S, EcgStage
from monitor.waveforms.means import END, HIGH, MEAN, START, MeansStage
from monitor.waveforms.slow import SlowStage
from monitor.waveforms.stage import Stage
from monitor.waveforms.table import Table

MISMATCH = "pressure and velocity pulses do not match: are they from the same patient?"

# A model may outlast an artefact by this long. After that its value would be a memory.
_MODEL_PATIENCE_S = 60.0
_NEEDS = {"abp": ("abp", "map"), "co2": ("etco2", "co2")}


class History:
    def __init__(self, settings: Settings, keep_seconds: float) -> None:
        self.settings = settings
        self.keep_seconds = keep_seconds
        self.now = 0.0
        self.whole = False  # set at the end of a recording: every window becomes all of it
        self.stages: dict[str, Stage] = {}
        self.alignments = {role: Alignment() for role in SIDES}
        self.trends: dict[str, Table] = {}
        self.values: dict[str, float | None] = {}  # of this second, as far as they have been made
        self._pairs: dict[str, Intervals] = {}
        self._met: set[tuple[str, ...]] = set()

    def begin(self, now: float) -> None:
        self.now, self.values = now, {}
        self._pairs.clear()
        self._met.clear()

    def find(self, need: str) -> Stage | None:
        """The stage that meets a need: a MAP numeric can stand in for the pressure wave."""
        for role in _NEEDS.get(need, (need,)):
            if role in self.stages and self.stages[role].first_seen < np.inf:
                return self.stages[role]
        return None

    def alive(self, need: str) -> bool:
        stage = self.find(need)
        return stage is not None and (self.whole or not stage.lost())

    def stage(self, need: str) -> Stage:
        stage = self.find(need)
        if stage is None:
            raise Unavailable(f"no {ROLES[need].title} signal")
        if not self.whole and (reason := stage.lost()):
            raise Unavailable(reason)
        return stage

    def require(self, needs: tuple[str, ...]) -> None:
        if needs not in self._met:
            for need in needs:
                self.stage(need)
            self._met.add(needs)

    def means_stage(self, need: str) -> MeansStage:
        stage = self.stage(need)
        assert isinstance(stage, MeansStage)
        return stage

    def window(self, seconds: float) -> float:
        return np.inf if self.whole else seconds

    def recent(self, need: str, stale_after: float = 6.0) -> Floats:
        """The good means of the last seconds. They must reach nearly to the present."""
        stage = self.means_stage(need)
        reach = max(self.settings.windows.waveform_s + 1, stale_after, min(stage.patience, 1e9))
        rows = stage.means.good(stage.now - reach)
        if not rows.size or stage.now - rows[END, -1] > max(stale_after, stage.patience):
            raise Unavailable(stage.trouble())
        return rows

    def pulses(self, need: str, since: float) -> Floats:
        """The good means that are whole pulses."""
        stage = self.find(need)
        if not isinstance(stage, MeansStage):
            return np.empty((5, 0))
        rows = stage.means.table.since(since)
        return rows.compress(rows[HIGH] == rows[HIGH], axis=1)

    def heartbeats(self, since: float) -> Floats:
        """Rows of time and of the interval that ends there: R waves, and pulses where they fail."""
        ecg = self.stages.get("ecg")
        beats = ecg.beats.since(since) if isinstance(ecg, EcgStage) else np.empty((2, 0))
        for need in ("abp", *SIDES):
            if isinstance(self.find(need), SlowStage | None):
                continue
            edges = np.concatenate(([max(since, 0) - 0.5], beats[0], [self.now + 0.5]))
            if (edges[1:] - edges[:-1]).max() <= LONGEST_BEAT_S + 1:
                break
            rows = self.pulses(need, since)
            after = edges.searchsorted(rows[END]).clip(1, len(edges) - 1)
            before, following = edges[after - 1], edges[after]
            length = rows[END] - rows[START]
            alone = (following - before > LONGEST_BEAT_S + 1) & (rows[END] - before > 0.7 * length)
            alone &= following - rows[END] > 0.3 * length
            beats = np.hstack((beats, (rows[END, alone], length[alone])))
            beats = beats[:, beats[0].argsort()]
        return beats

    def alone(self, need: str) -> Intervals:
        stage = self.means_stage(need)
        rows = stage.means.good(self._horizon())
        return self._intervals(stage, rows, rows[MEAN : MEAN + 1], stage)

    def pair(self, role: str) -> Intervals:
        """Mean pressure and the mean velocity of the same beats, on the pressure's clock."""
        if role not in self._pairs:
            pressure, velocity = self.means_stage("abp"), self.means_stage(role)
            alignment = self.alignments[role]
            if alignment.state == "mismatch" and not self.whole:
                raise Unavailable(MISMATCH)
            since = self._horizon()
            rows, flow = pressure.means.table.since(since), velocity.means.table.since(since)
            delays = alignment.delays_at(rows[START])
            means = interval_means(
                flow[START], flow[END], flow[MEAN], rows[START] - delays, rows[END] - delays
            )
            good = ~np.isnan(means + rows[MEAN])
            if not good.all():
                rows, means = rows.compress(good, axis=1), means[good]
            if not len(means) and alignment.state == "mismatch":
                raise Unavailable(MISMATCH)
            both = np.array((rows[MEAN], means))
            self._pairs[role] = self._intervals(pressure, rows, both, velocity)
        return self._pairs[role]

    def even(self, intervals: Intervals, seconds: float, rate: float | None = None) -> Series:
        """The last so many seconds of good signal, by default at the series' own rate."""
        rate, seconds = rate or intervals.own_rate or BEAT_RATE, self.window(seconds)
        return self.checked(intervals.even(rate, 2 * seconds).last(seconds * rate))

    def beats(self, intervals: Intervals) -> Series:
        wanted = self.settings.windows.beats
        series = self.checked(intervals.beats(self.window(wanted)))
        if series.count < (100 if self.whole else 0.95 * wanted):
            raise Unavailable(f"collecting: {series.count} of {wanted} beats")
        return series

    def co2(self, times: Floats) -> Floats | None:
        """End-tidal CO2 at these times, if it is known at nearly all of them and varies."""
        stage = self.find("co2")
        if not isinstance(stage, MeansStage):
            return None
        rows = stage.means.good(times[0] - 30)
        (high, low), first, last = extremes(rows[MEAN]), times.item(0), times.item(-1)
        if rows.shape[1] < 10 or high - low < 0.1:
            return None
        middles = (rows[START] + rows[END]) / 2
        edges = np.concatenate(([first], np.minimum(np.maximum(middles, first), last), [last]))
        holes = edges[1:] - edges[:-1]
        if holes @ (holes > 20) > 0.2 * (last - first):
            return None
        return np.interp(times, middles, rows[MEAN])

    def recent_co2(self) -> Floats:
        """Return the good end-tidal values of the last `windows.ari_s`, or of a whole recording."""
        stage = self.find("co2")
        if not isinstance(stage, MeansStage):
            return np.empty(0)
        return stage.means.good(self.now - self.window(self.settings.windows.ari_s))[MEAN]

    def paired_seconds(self, role: str) -> float:
        """Return how much good pressure and velocity the models have to look back on."""
        pair = self.pair(role)
        return float((pair.ends - pair.starts).sum())

    def trend(self, name: str, since: float) -> Floats:
        return self.trends[name].since(since) if name in self.trends else np.empty((2, 0))

    def require_seconds(self, seconds: float) -> None:
        windows = self.settings.windows
        least = windows.summary_minimum_s if self.whole else windows.minimum_s
        if seconds < least - 1e-6:
            reason = collecting(seconds, least, "s")
            raise Unavailable(at_the_end(reason) if self.whole else reason)

    def _horizon(self) -> float:
        """No model looks further back, so the cost of a tick does not grow with the run."""
        windows = self.settings.windows
        stretched = 2 * max(windows.ari_s, windows.tfa_s, 1.5 * windows.beats)  # by gaps
        return self.now - self.window(max(windows.ari_longest_s, stretched) + 10)

    def _intervals(
        self, stage: MeansStage, rows: Floats, values: Floats, partner: MeansStage
    ) -> Intervals:
        if isinstance(stage, SlowStage) and 0 < stage.rate < 0.9:
            raise Unavailable(f"{stage.title} at {stage.rate:.2g} Hz is too slow: 1 Hz is needed")
        stale = not self.whole and rows.size and self.now - rows[END, -1] > _MODEL_PATIENCE_S
        if rows.shape[1] < 4 or stale:
            raise Unavailable(min(stage, partner, key=lambda s: s.means.last_good()).trouble())
        rate: float | None = stage.rate or None
        if not isinstance(stage, SlowStage):
            pulseless = np.isnan(rows[HIGH, -300:])
            rate = None if 2 * np.count_nonzero(pulseless) < len(pulseless) else BEAT_RATE
        return Intervals(rows[START], rows[END], values, rate, self.settings.gaps.bridge_s)

    def checked(self, series: Series) -> Series:
        self.require_seconds(series.seconds)
        share = series.bridged_share
        if share > self.settings.gaps.null_share:
            raise Unavailable(f"too many gaps: {share:.0%} of the signal would be guessed")
        require_variation(series.rows)
        return series
