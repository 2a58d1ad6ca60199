"""The C++ hot loops in lib/kernels. They work in single precision.

The transforms, filters, trackers and scorers release the GIL; single passes and small fits do not.
"""

from collections.abc import Sequence

from .arrays import Floats, Integers, Samples

def power(samples: Samples) -> Floats:
    """The squared magnitudes, in an array of the same shape."""

def cycles(samples: Samples) -> Floats:
    """The phases, from -1/2 to 1/2, in an array of the same shape."""

def phasors(cycles: Floats) -> Samples:
    """exp(2 pi j cycles), in an array of the same shape."""

def ramp(values: Floats, gain: float, offset: float, lowest: float, highest: float) -> Floats:
    """values * gain + offset, held within these bounds."""

def even_bank(shape: Floats, steps: float, gain: float, half: int, phases: int) -> Floats:
    """dsp.resampling.filter_bank of an even response, given at `steps` delays a sample from 0."""

def correct(samples: Samples, offset: complex, imbalance: complex) -> Samples:
    """With x = samples - offset: x - imbalance * conj(x)."""

def mix(samples: Samples, frequency: float, cycles: float) -> Samples:
    """samples[i] * exp(2 pi j (cycles + frequency * i))."""

def interpolate(samples: Samples, bank: Floats, first: float, step: float, count: int) -> Samples:
    """The bank's filter at positions first + step * i, with zeros beyond the samples."""

def nearest(symbols: Samples, points: Samples) -> Integers:
    """The index of the point nearest to each symbol."""

def soft_bits(
    symbols: Samples, points: Samples, labels: Integers, width: int, noise: float
) -> Floats:
    """Max-log likelihood ratios, `width` a symbol; positive means 1."""

def weigh_points(
    symbols: Samples, points: Samples, noise: float, outlier_share: float, outlier_power: float
) -> tuple[float, Floats, Samples, Floats, Floats]:
    """The log-likelihood; and per symbol: its log density, the posterior mean of its point and
    of that point's power, and the probability that it is no outlier."""

def refine(
    equalizer: BlockEqualizer,
    points: Samples,
    is_real: bool,
    least_noise: float,
    outlier_share: float,
    outlier_power: float,
    taps: Samples,
    gains: Samples,
    reach: int,
    noise: float,
    frees_taps: bool,
) -> tuple[Samples, Samples, int, float, Samples, float, float]:
    """Expectation-maximisation from this start, to a modems.linear.refinement.Estimate."""

def propose_levels(
    counts: Floats, is_circular: bool, finest: float, of_all: float, of_highest: float
) -> list[tuple[float, list[float], float]]:
    """Mixtures fitted to a histogram of the unit interval or circle, from the peaks of each
    smoothing from `finest` bins up: the log-likelihood, means and spread, the fewest first.

    A peak needs the lesser of two shares: of all the values, and of the highest peak's.
    """

def scatter_around(
    places: Floats, weights: Floats, row: Sequence[float], is_circular: bool, reach: float
) -> tuple[list[float], list[float], float, float]:
    """Of the weighted errors within `reach`: each level's count and their energy, less what the
    levels before and after explain on a line; their energy as it was; and the part of it that
    follows the weights. On a circle, `row` has a level of the next turn at each end."""

def fit_comb(
    frequencies: Floats, tones: int, spread: float, narrowest: float
) -> tuple[float, float]:
    """The centre and spacing of even tones, from the best pair of a lowest and a highest one."""

def fast_size(count: int) -> int:
    """The least multiple of 8 from `count` up that has no prime factor above 5."""

def transform(samples: Samples, size: int, scale: float, is_inverse: bool) -> Samples:
    """Of one row or several, padded or cut to a size without a prime factor above 5."""

def periodogram(samples: Samples, size: int) -> Floats:
    """The squared magnitudes of the forward transform."""

def spectrogram(samples: Samples, window: Floats, hop: int, size: int) -> Floats:
    """The periodograms of windowed frames that start `hop` apart."""

def find_lines(
    feature: Samples, bands: Sequence[tuple[float, float]], most: int
) -> list[list[tuple[float, float]]]:
    """For each band, the frequency of its strongest lines and their power over the background."""

def sharpen(feature: Samples, frequency: float) -> float:
    """The exact peak of the periodogram near `frequency`."""

def ridge(
    samples: Samples, widest: float, shortest: int, occupied: float
) -> tuple[float, float, int, list[float]]:
    """For dsp.lines.follow_line: the evidence, the penalty, the length of the blocks over which
    the line is steady, and its frequency in each."""

def phase_along(samples: Samples, length: int, ridge: Sequence[float]) -> Floats:
    """The phase of that line at each sample, in cycles; a steady one's starts at zero."""

def unwind(samples: Samples, cycles: Floats, first: float, rate: float) -> Samples:
    """As dsp.lines.unwound."""

def rail_spectra(
    samples: Samples, mean: complex, turn: complex, is_tapered: bool, size: int, pairs: int
) -> Floats:
    """Twice the periodograms of the real and the imaginary part of (samples - mean) * turn, over
    their length, in the `pairs` bins above zero. The taper is Hann's, with unit power."""

def clear_power(powers: Floats, noise: float, least_nats: float) -> float:
    """The excess over the noise of the cells of 4^k bins that show so many nats, for the best k."""

def to_polar(samples: Samples) -> tuple[list[float], Floats]:
    """The magnitudes' mean, variance and summed logarithm; and the steps of phase, in radians
    around their mean."""

def match_pulse(
    spectrum: Samples,
    above: Samples,
    rate: float,
    rolloffs: Floats,
    centre: float,
    reach: float,
    snr: float,
) -> tuple[float, int, float]:
    """The centre, the index of the roll-off, and the delay in symbols that capture most energy.

    `above` is the spectrum one `rate` higher, and a roll-off of 0 is a rectangle. The centre is
    sought within `reach` of zero, unless that is 0.
    """

def unfolded_energy(symbols: Samples, rate: float, low: float, high: float) -> float:
    """That of rectangles' symbols, were the band not cut at `low` and `high` symbol rates."""

def correlations(symbols: Samples, far: int) -> list[float]:
    """The size of the correlation at a lag of 1 and of `far`; and that of neighbouring steps of
    phase, less their mean."""

def moving_sum(values: Samples, reach: int, are_means: bool) -> Samples:
    """Over `reach` neighbours to each side, and fewer at the ends. Real doubles stay double."""

def pool(rows: Floats, count: int) -> Floats:
    """The mean of each `count` neighbouring rows; a short last group is dropped."""

def total(values: Floats) -> float: ...
def peak_and_energy(values: Floats) -> tuple[float, float]:
    """The largest magnitude, and the sum of the squares, which is NaN if any value is."""

def quantile(values: Floats, share: float) -> float: ...
def running_counts(values: Integers, kinds: int, blocks: int) -> Integers:
    """The histogram of all the values before each of `blocks` + 1 evenly spread edges."""

def first_occurrences(digits: Integers, base: int, length: int) -> Integers:
    """The places at which the last `length` digits, with zeros before the first, are new."""

STEADY_RATIO: float
INDEPENDENT_PER_BIN: float
VALLEY_RATIO: float

def cut_bands(
    powers: Floats, frames: int, floor: Floats, margin: float
) -> list[tuple[int, int, float]]:
    """The first and stop column, and the mean excess power, of each band that stands `margin`
    times above the floor at some resolution. Each row of `powers` is the mean of `frames`."""

def related_envelopes(bands: list[tuple[Samples, float, float, int]]) -> Integers:
    """Which pairs of bands change power together. Each is its samples, and the start, length and
    number (2^k) of the cells that span the time in common."""

def find_bursts(samples: Samples, noise: float) -> list[tuple[int, int, float]]:
    """The start, stop and mean power of each burst of a band's independent samples."""

def quiet_level(envelope: Floats) -> float:
    """A band's power in its quietest stretches."""

def cut_out(
    samples: Samples, size: int, middle: int, low: int, high: int, count: int, length: int
) -> tuple[Samples, float]:
    """The bins from `middle` + `low` to `middle` + `high` of a transform, as `count` samples
    around `middle`. Gives the first `length` of them at unit power, and the gain that this took."""

def count_extremes(values: Floats, near: float) -> tuple[int, int]:
    """How many are the highest or lowest, and how many others lie within this part of the range."""

def band_edges(
    samples: Samples, size: int, first: int, count: int, noise: float, shares: Sequence[float]
) -> list[tuple[int, int]]:
    """For each share, the bins of a periodogram that hold all but so much of the power above the
    noise on each side. They count from `first`; there are none if nothing is above the noise."""

def spectrum_likelihood(powers: Floats, floors: Floats) -> float:
    """As dsp.spectra.spectrum_likelihood."""

def on_runs(log_odds: Floats, cost: float) -> tuple[Integers, float]:
    """Rows of (start, stop) with the highest sum of odds, less `cost` a switch; and that total."""

def overlapping(spans: Floats, start: float, stop: float) -> list[int]:
    """Which rows of (start, stop) share anything with this span."""

def part_levels(envelope: Floats, separation: float) -> list[float] | None:
    """The medians of a low and a high level, then their interquartile ranges; None
    unless they lie `separation` standard deviations apart."""

def shortest_run(lengths: Floats) -> float:
    """As modems.envelope.slicing.shortest_run."""

def schmitt_edges(values: Floats, threshold: float, is_on: bool) -> Floats:
    """As modems.envelope.slicing.schmitt_edges."""

def is_pulse_code(lengths: Floats) -> bool:
    """As modems.envelope.timing.is_pulse_code."""

def weigh_lengths(lengths: Floats) -> tuple[float, float, float]:
    """Of pulses and gaps by turns: the log-likelihood of lengths that recur, that of one hump of
    lengths for each level, and the relative jitter of the shortest under the former."""

def chip_and_bias(
    lengths: Floats, shortest: float, jitter: float, given: float
) -> tuple[float, float]:
    """As modems.envelope.timing.chip_and_bias; no chip is `given` as 0."""

def keying_basis(edges: Floats, count: int, are_near: bool) -> tuple[Integers, Floats]:
    """Places, all or only those near pulses; and rows whose sums are the keying there through any
    likely filter. The first row is the keying itself."""

def predict_phases(
    samples: Samples,
    key: Floats,
    blind: Floats,
    onsets: Integers,
    noise: float,
    memories: Sequence[tuple[int, bool]],
) -> tuple[float, Samples, Integers]:
    """Turns each sample back by the phase of the `key`-weighted sum of earlier ones.

    A memory says how many, and whether only those since the sample's onset. For the best of them:
    the nats lost, which are `blind` where no phase was known; the samples; and where one was.
    """

def likeliest_chips(envelope: Floats) -> Integers:
    """Chips of one sample that spill into the next, by maximum-likelihood sequence estimation."""

def explain_chips(burst: Samples, floor: float, worst: float) -> tuple[float, float] | None:
    """The log-likelihood of such chips on a carrier, and the energy that they leave; None if the
    chips are longer, or leave more than the part `worst` of the envelope's variance."""

def real_likelihood(values: Floats, floor: float) -> float:
    """As `spectrum_likelihood`, of real values; the floor is for twice their variance."""

def upper_envelope(values: Floats, block: int, reach: int) -> Floats:
    """Each block's peak, dilated by `reach` blocks to each side and eroded by two fewer."""

def switch_times(unit: Floats, cost: float) -> Floats:
    """The edges, between samples, of the `on_runs` of values that are 0 or 1."""

def colour(samples: Samples, order: int, white_share: float) -> float:
    """As dsp.spectra.colour; no prediction leaves less than `white_share` of the power."""

def score_ridges(samples: Samples, lag: int, half: float, slopes: Floats) -> Floats:
    """Two rows, for rising and falling sweeps: by how many standard deviations the spectrum of the
    lag product, between (lag -+ half) times each slope, exceeds both its mirror image and noise."""

def prefix_spectrum(early: Samples, late: Samples, reach: int, hop: int) -> Floats:
    """Half the magnitude spectrum, four times padded and over noise of unit power, of the lag
    products' part along their sum. They are first levelled over `reach`, and pooled by `hop`."""

def best_pulse_train(
    heights: Floats, lowest: float, highest: float, filling: float, harmonics: int
) -> tuple[float, float]:
    """The rate, in bins of a magnitude spectrum over noise of unit power, whose harmonics are most
    like those of pulses with a duty of 1 - rate / `filling`; and their standard deviations."""

def turn_rows(grid: Samples, ramps: Floats, pooled: int) -> Samples:
    """Each row times exp(2 pi j (phase + slope * k)), where k counts from the middle column.

    `ramps` has a row of phases and a row of slopes. Each `pooled` rows then give their sum.
    """

def match_rows(grid: Samples, profile: Samples) -> Samples:
    """grid @ conj(profile)."""

def steady_ramps(grid: Samples, clock_delay: float, long_grid: int) -> Floats:
    """The `ramps` of a drifting carrier and a steady clock, from zero at the middle row.

    From row to row the slope changes by `clock_delay` at most; only `long_grid` rows show a drift.
    """

def compare_cells(
    grid: Samples, decided: Samples, channel: Samples, slight: float
) -> tuple[Samples, Floats]:
    """grid * conj(decided) + slight * channel, and its weight: |decided|^2 + slight."""

def divide_cells(grid: Samples, channel: Samples) -> tuple[Samples, Floats]:
    """grid / channel and |channel|^2, both kept clear of a zero in the channel."""

def levelling(values: Samples, reach: int, significance: float, deepest: float) -> Floats:
    """As dsp.spectra.levelling."""

def fit_ramps(grid: Samples, widest: float) -> Floats:
    """The `ramps` that the rows show, of up to `widest` cycles from end to end."""

def strip_cells(grid: Samples, amplitudes: Floats, order: int, largest: float) -> Samples:
    """The cells with `order` (2^k) times their phase, and as their size the square of what it was
    in `amplitudes`, up to `largest`; the fourth power if the order is 4."""

def neighbour_means(
    values: Samples, weights: Floats, symbols: int, subcarriers: int, has_own: bool, least: float
) -> Samples:
    """The values' sum over the weights', within so many rows and columns of each cell.

    `least` is added to the weights' sum, or without the cell's own, is its floor. If all rows
    would be alike, there is only one.
    """

def decide_cells(
    grid: Samples, channel: Samples, used: Floats, points: Samples
) -> tuple[Samples, Floats]:
    """The nearest points to the used cells of grid / channel; and six sums along each row.

    With e the channel times the point, and k as in `turn_rows`, they are those of |cell - e|^2,
    1, Im(cell conj(e)), the same times k, |e|^2, and the same times k^2.
    """

def best_path(scores: Floats, slip_cost: float, jump_cost: float) -> Integers:
    """A column for each row, with the highest sum of scores less the costs of moving to the next
    column, around the circle, or to any other."""

def find_word(bits: Integers, word: Integers, most: int) -> list[tuple[int, int, bool]]:
    """The place, errors and inversion of each match with fewer than `most` errors that no
    overlapping one beats."""

def viterbi(soft: Floats, first: int, second: int) -> Integers:
    """The likeliest input of a rate 1/2 code with these generators, one bit for each pair."""

def reed_solomon_errors(data: Integers, powers: Integers, first: int, count: int) -> Integers:
    """For each length from 1: the fewest errors that make so many bytes a code word.

    The roots are `count` of the 255 `powers`, from `first`. Random bytes give `count` / 2.
    """

def reed_solomon_correct(
    word: Integers, powers: Integers, first: int, count: int
) -> tuple[Integers, int]:
    """The nearest code word and the number of errors, which is -1 if there are too many."""

def crc_votes(
    views: Integers, sizes: Integers, claims: Integers, crcs: Integers, skips: int
) -> Integers:
    """Where CRCs hold in several frames, at the lengths that one rule gives.

    `views` are bytes by view, frame and place, and `claims` lengths by view, frame and rule. A row
    of `crcs` is a table, start, mask, width in bytes and the fewest frames to report. A row of
    the result is view, CRC, whether its bytes are swapped, bytes skipped, rule, the offset from
    its claims, and frames.
    """

def entropy(symbols: Integers) -> float:
    """Of their histogram, in nats."""

def pattern_breaks(symbols: Integers, longest: int) -> list[int]:
    """For each period from 1 to `longest`, how many differ from the one a period earlier."""

def lowest_total(values: Floats) -> int:
    """How many of the first values have the lowest sum."""

def likeliest_split(running: Integers, nats_per_symbol: float) -> tuple[int, float]:
    """The row of `running_counts` at which two histograms gain the most over one, less so much
    for each symbol of the shorter side; and that gain."""

def fit_line(values: Floats) -> tuple[float, float, float]:
    """The first value and slope of the least-squares line, and the largest distance from it."""

def relock(
    samples: Samples,
    bank: Floats,
    points: Samples,
    period: float,
    centre: float,
    turn: float,
    harmonic: int,
    rotations: int,
    widest: float,
    is_rate_known: bool,
) -> tuple[float, float, float, complex, float, Samples, Integers]:
    """Fits a steady clock, carrier and gain to points that `turn` so many cycles a symbol.

    The carrier lies within `widest` symbol rates of `centre`. The line at its `harmonic` leaves so
    many `rotations` in doubt. Gives the period, the first symbol's position, the centre, the gain,
    the error power, and the symbols over that gain with their nearest points.
    """

class Decimator:
    """`mix`, and then the bank's filter at every `step`th sample, of a stream."""

    def __init__(self, bank: Floats, frequency: float, step: int) -> None: ...
    def run(self, chunk: Samples, is_last: bool) -> Samples: ...

class DensityTable:
    """A constellation's densities on 64 amplitudes up to `largest`, at 16 SNRs."""

    def __init__(
        self,
        points: Samples,
        symmetry: int,
        largest: float,
        lowest_db: float,
        step_db: float,
        outlier_share: float,
        outlier_power: float,
    ) -> None: ...
    def summary(self) -> tuple[Floats, list[float], list[int], list[float]]:
        """By SNR: the log density of each amplitude, the nats a symbol that the phases add, the
        harmonic that best shows the carrier, and the share of its line."""

    def line(self, symbols: Samples, row: int) -> Samples:
        """That harmonic of each phase, times the conjugate of its mean at that amplitude."""

    def score(
        self, symbols: Samples, gain_error: float, measured_db: float, search: float, least: float
    ) -> tuple[float, complex, float] | None:
        """As hcmi.scoring.Table.score_above; `measured_db` may be NaN."""

class BlockEqualizer:
    """Symbol k is centred on `t2_samples[2 k + taps // 2]`.

    With `staggered`, its imaginary part is taken half a symbol later, as in oqpsk.
    """

    def __init__(self, t2_samples: Samples, taps: int, staggered: bool) -> None: ...
    def apply(self, taps: Samples) -> Samples: ...
    def blind(self, taps: Samples, is_on_line: bool) -> Samples:
        """The taps of least kurtosis near these, for an output of unit power. For points on the
        real axis, that is the kurtosis along it, with nothing beside it."""

class PrefixSums:
    """How well each stretch of a prefix's `length` is repeated one useful time later.

    `late` is `early` that much later; `density` is the independent values a sample.
    """

    def __init__(self, early: Samples, late: Samples, length: float, density: float) -> None: ...
    def in_phase(self, positions: Floats) -> Floats:
        """The correlation coefficient around each position, along that of all the samples."""

    def odds(self, positions: Floats, coherence: float) -> Floats:
        """The log-likelihood ratio of a prefix at each position, whatever the power there."""

    def expected(self, coherence: float) -> float:
        """The usual `odds` of a prefix."""

    def bursts(
        self, period: float, coherence: float, inertia: float, jump_cost: float, spoiled: float
    ) -> list[tuple[float, float, Integers, complex]]:
        """The fields of each modems.ofdm.timing.Burst."""

class LinearTracker:
    """Matched filter, half-symbol equalizer, and loops for clock, carrier and gain.

    Positions and the period are in samples, phase in cycles, frequency in cycles per symbol.
    """

    position: float
    period: float
    frequency: float
    reach: float

    def __init__(
        self,
        bank: Floats,
        points: Samples,
        taps: Samples,
        staggered: bool,
        turn: float,
        position: float,
        period: float,
        phase: float,
        frequency: float,
    ) -> None: ...
    def set_loops(self, clock: float, carrier: float, gain: float, equalizer: float) -> None: ...
    def shift(self, samples: float) -> None:
        """Takes the next symbol this much later, on the same carrier."""

    def run(
        self,
        earlier: Samples,
        samples: Samples,
        until: float,
        small_error: float,
        large_error: float,
    ) -> tuple[Samples, Integers, Integers]:
        """The soft symbols before position `until`, and for each: the index of the
        point decided, and how many of the two bounds its squared error exceeds.

        Positions count from the start of the `earlier` samples, which the others follow."""

def sharpness(samples: Samples, length: int, hop: int) -> Floats:
    """The sum of each frame's squared periodogram, padded to twice its length or a little more."""

def strongest_tones(symbols: Samples) -> tuple[Floats, Samples]:
    """Each row's strongest frequency, in cycles a row, and that tone's phasor."""

def share_moments(samples: Samples, window: Floats) -> tuple[float, float]:
    """Of each bin's share of its frame's power: the sums of its mean square and squared mean."""

def measure_tones(
    samples: Samples, lead: Floats, lead_hop: int, tones: Sequence[float], hop: int, reach: int
) -> list[float]:
    """Two tones' frequencies, each corrected by the turn of its filter's output within the runs
    where `lead` has its sign. The filter is a moving mean of the means of `hop` samples."""

class EdgeLoop:
    """Times are in symbols. An edge corrects the part `gain` of its timing error; one that leaves
    the tone `rest` or ends a `pause` corrects all. No middle lies in a `margin` before a start."""

    middle: float  # of the next symbol

    def __init__(self, rest: int, gain: float, margin: float, pause: float) -> None: ...
    def run(self, edges: Floats, tones: Integers, stop: float) -> Floats:
        """The middles of the symbols before `stop`; `tones` are those that the edges end."""

def compare_tones(
    samples: Samples, tones: Sequence[float], hop: int, reach: int, level_reach: int, clear: float
) -> tuple[float, Floats, tuple[Floats, Integers, float]]:
    """Through such filters: the stronger tone's mean power, the upper one's lead in presence, and
    its runs. A run is clear where the lead exceeds `clear` times the stronger amplitude. Of those
    between two others: their lengths in samples and levels; and the share of all that are clear."""

def run_grid(lengths: Floats, is_high: Integers, share: float) -> tuple[float, float, int, int]:
    """The period of which runs are multiples, its evidence in nats, and how many low and high runs
    lie off that grid. More than `share` of a level's runs are as short as its shortest common."""

class ToneTrellis:
    """Sequence detection of 2, 4 or 8 tones, with loops for clock and frequency.

    An interval has `length` template samples. Without `inverse_bt` it is one symbol, with a phase
    of its own; else it runs from one symbol's middle to the next. `weight` is twice the amplitude
    over the noise of one template sample; `diffusion` is the variance that the phase gains in a
    symbol.
    """

    position: float
    period: float
    frequency: float
    reach: float
    lag: int

    def __init__(
        self,
        bank: Floats,
        labels: Sequence[int],
        spacing: float,
        length: int,
        inverse_bt: float | None,
        position: float,
        period: float,
        weight: float,
        diffusion: float,
    ) -> None: ...
    def set_loops(self, clock: float, frequency: float) -> None: ...
    def run(self, samples: Samples, until: float) -> tuple[Floats, Floats, Floats]:
        """Per interval, its log-likelihood ratio before the energy term; and for the symbol
        `lag` earlier, the probability that each bit is 1 and a row of its amplitude and of
        the power that its template leaves unexplained."""

    def decide(self, samples: Samples) -> Integers:
        """The label of each interval's later symbol, for all but the last `lag`."""

    def evidence(self, samples: Samples, energy: float, missing: float) -> float:
        """The sum of those ratios less `energy` a sample; an interval costs `missing` at most."""

def feed_back(
    symbols: Samples, points: Samples, taps: Samples, recent: Samples
) -> tuple[Samples, Samples]:
    """Each symbol less taps[i] times the decision i + 1 before it; and the new `recent`
    decisions, oldest first."""

class PhaseLoop:
    """A carrier loop of order 1 or 2 on symbols. Its detector is Im(weight * symbol**exponent),
    or with an exponent of 0, Im(symbol * conj(nearest point))."""

    def __init__(
        self, points: Samples, exponent: int, weight: complex, bandwidth: float, order: int
    ) -> None: ...
    def run(self, symbols: Samples) -> tuple[Samples, Floats, Floats]:
        """The symbols turned back, the phase taken from each, and the detector's output."""

class ToneBank:
    """One matched filter for each of 2, 4 or 8 tones, with loops for clock and frequency.

    `tones` are in cycles per sample, in the order of their labels; `weight` turns a difference
    of amplitudes into a log-likelihood ratio.
    """

    position: float
    period: float
    reach: float

    def __init__(
        self, bank: Floats, tones: Floats, position: float, period: float, weight: float
    ) -> None: ...
    def set_loops(self, clock: float, frequency: float) -> None: ...
    def run(self, samples: Samples, until: float) -> tuple[Floats, Integers, Floats]:
        """For each symbol: its soft bits, its label, and a row of its tone's amplitude and of
        the power at the strongest other tone."""
