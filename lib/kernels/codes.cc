// Error-correcting codes and checks: Viterbi's decoder, Reed-Solomon, and a search among CRCs.
#include "common.h"

#include <array>

namespace umid {
namespace {

// Rate 1/2. A generator's highest bit taps the newest input. Any state may begin and end.
void viterbi(const float* soft, Index count, unsigned first, unsigned second, uint8_t* bits)
{
    const int memory = 31 - __builtin_clz(first | second), states = 1 << memory;
    // The signs of the two outputs, by the oldest input and the state that is entered.
    std::vector<float> signs(4 * states), metrics(states), next(states);
    for (int window = 0; window < 2 * states; ++window) {
        float* entry = &signs[(window & 1) * 2 * states + window / 2];
        entry[0] = 2 * __builtin_parity(window & first) - 1;
        entry[states] = 2 * __builtin_parity(window & second) - 1;
    }
    const auto oldest = room_for<uint8_t>(count * states);
    for (Index i = 0; i < count; ++i) {
        const float a = soft[2 * i], b = soft[2 * i + 1], base = metrics[0];
        for (int half = 0; half < states; half += states / 2) {
            const float* sign = &signs[half];
            uint8_t* __restrict choices = &oldest[i * states + half];
            float* __restrict sums = &next[half];
            for (int s = 0; s < states / 2; ++s) {
                const float zero = metrics[2 * s] + a * sign[s] + b * sign[s + states];
                const float one =
                    metrics[2 * s + 1] + a * sign[s + 2 * states] + b * sign[s + 3 * states];
                choices[s] = one > zero;
                sums[s] = std::max(one, zero) - base;
            }
        }
        metrics.swap(next);
    }
    int state = std::max_element(metrics.begin(), metrics.end()) - metrics.begin();
    for (Index i = count - 1; i >= 0; --i) {
        bits[i] = state >> (memory - 1);
        state = (2 * state + oldest[i * states + state]) & (states - 1);
    }
}

constexpr int ORDER = 255, MOST_ROOTS = 64;
using Polynomial = std::array<uint8_t, MOST_ROOTS + 1>; // lowest power first

// A code over GF(256) whose roots are `count` consecutive powers of a primitive element.
class ReedSolomon
{
public:
    ReedSolomon(const Array<uint8_t>& powers, int first, int count) : first(first), count(count)
    {
        if (powers.size() != ORDER || first < 0 || count < 1 || count > MOST_ROOTS)
            throw py::value_error("no such Reed-Solomon code");
        log[0] = 2 * ORDER;
        for (int i = 0; i < ORDER; ++i)
            exp[i] = exp[i + ORDER] = powers.data()[i], log[exp[i]] = i;
    }

    void add(uint8_t byte)
    {
        for (int i = 0; i < count; ++i)
            syndromes[i] = exp[log[syndromes[i]] + (first + i) % ORDER] ^ byte;
    }

    // Berlekamp and Massey: the fewest errors that explain the syndromes, and their locator.
    int locate(Polynomial& locator) const
    {
        Polynomial earlier{ 1 };
        locator = earlier;
        int errors = 0, earlier_errors = 0, shift = 1, last = 1;
        for (int n = 0; n < count; ++n, ++shift) {
            const uint8_t discrepancy = term(locator, errors, n);
            if (!discrepancy)
                continue;
            const Polynomial before = locator;
            const int scale = (log[discrepancy] + ORDER - log[last]) % ORDER;
            for (int i = 0; i <= earlier_errors && i + shift <= count; ++i)
                locator[i + shift] ^= exp[scale + log[earlier[i]]];
            if (2 * errors <= n) {
                earlier = before, earlier_errors = errors, last = discrepancy;
                errors = n + 1 - errors, shift = 0;
            }
        }
        return errors;
    }

    // Chien's search and Forney's formula. Returns the number of errors, or -1 for too many.
    int correct(uint8_t* word, int length) const
    {
        Polynomial locator, evaluator{}, derivative{};
        const int errors = locate(locator);
        if (2 * errors > count)
            return -1;
        for (int i = 0; i < errors; ++i)
            evaluator[i] = term(locator, i, i), derivative[i] = i % 2 ? 0 : locator[i + 1];
        int found = 0;
        for (int place = 0; place < length; ++place) {
            const int inverse = (ORDER - place) % ORDER;
            if (value(locator, errors, inverse))
                continue;
            const int above = value(evaluator, errors, inverse);
            const int below = value(derivative, errors, inverse);
            if (!above || !below)
                return -1;
            const int power = log[above] + ORDER - log[below] + inverse * (first + ORDER - 1);
            word[length - 1 - place] ^= exp[power % ORDER], ++found;
        }
        return found == errors ? errors : -1;
    }

private:
    // Coefficient `n` of the product with the syndromes.
    uint8_t term(const Polynomial& factor, int degree, int n) const
    {
        uint8_t sum = 0;
        for (int i = 0; i <= std::min(degree, n); ++i)
            sum ^= exp[log[factor[i]] + log[syndromes[n - i]]];
        return sum;
    }

    uint8_t value(const Polynomial& polynomial, int degree, int power) const
    {
        uint8_t sum = 0;
        for (int i = degree; i >= 0; --i)
            sum = exp[log[sum] + power] ^ polynomial[i];
        return sum;
    }

    const int first, count;
    Polynomial syndromes{};
    // The logarithm of zero is so large that every product with it falls among the zeros.
    uint8_t exp[4 * ORDER + 1]{};
    int log[ORDER + 1]{};
};

// A register holds its check bytes in the order in which they are sent, the first one lowest.
struct Crc {
    uint32_t table[256], start, mask, bytes, fewest;
};
using Vote = std::array<int, 7>; // view, crc, is swapped, skip, rule, offset, frames
constexpr int LONGEST_TAIL = 8;

struct Frames {
    const uint8_t* bytes;  // [frame][size], with four bytes to spare in each
    const int32_t* sizes;  // [frame]
    const int32_t* claims; // [frame][rule]: the length that each rule gives, but for an offset
    int count, size, rules;
};

// The last rule takes any end within LONGEST_TAIL of its claim.
void tally(const std::vector<std::pair<int, int>>& ends, const Frames& frames, int fewest,
           Vote vote, std::vector<Vote>& votes)
{
    uint32_t seen = 0;
    for (auto [frame, end] : ends)
        seen |= 1u << frame;
    if (__builtin_popcount(seen) < fewest)
        return;
    std::vector<std::pair<int, int>> offsets;
    for (int rule = 0; rule < frames.rules; ++rule) {
        offsets.clear();
        for (auto [frame, end] : ends) {
            const int offset = end - frames.claims[frame * frames.rules + rule];
            if (rule + 1 < frames.rules)
                offsets.emplace_back(offset, frame);
            else if (offset > -LONGEST_TAIL)
                offsets.emplace_back(0, frame);
        }
        std::sort(offsets.begin(), offsets.end());
        offsets.erase(std::unique(offsets.begin(), offsets.end()), offsets.end());
        for (size_t i = 0, j = 0; i < offsets.size(); i = j) {
            while (j < offsets.size() && offsets[j].first == offsets[i].first)
                ++j;
            vote[4] = rule, vote[5] = offsets[i].first, vote[6] = j - i;
            if (vote[6] >= fewest)
                votes.push_back(vote);
        }
    }
}

void vote_on(const Frames& frames, const Crc& crc, int skip, Vote vote, std::vector<Vote>& votes)
{
    std::vector<std::pair<int, int>> ends[2];
    const int spare = 32 - 8 * crc.bytes;
    for (int frame = 0; frame < frames.count; ++frame) {
        const uint8_t* bytes = frames.bytes + frame * frames.size;
        uint32_t state = crc.start;
        for (int at = skip + 1; at + int(crc.bytes) <= frames.sizes[frame]; ++at) {
            state = crc.table[(state ^ bytes[at - 1]) & 255] ^ state >> 8;
            const uint32_t sent = bytes[at] | bytes[at + 1] << 8 | bytes[at + 2] << 16 |
                                  uint32_t(bytes[at + 3]) << 24;
            if ((state ^ crc.mask ^ sent) << spare == 0)
                ends[0].emplace_back(frame, at + crc.bytes);
            if (crc.bytes > 1 && (state ^ crc.mask) == __builtin_bswap32(sent) >> spare)
                ends[1].emplace_back(frame, at + crc.bytes);
        }
        const int most = std::max(ends[0].size(), ends[1].size()) + frames.count - 1 - frame;
        if (most < int(crc.fewest))
            return;
    }
    for (int is_swapped : { 0, 1 })
        vote[2] = is_swapped, vote[3] = skip,
        tally(ends[is_swapped], frames, crc.fewest, vote, votes);
}

// Where a word or its inverse lies with fewer than `most` errors, and with no more than at any
// place that overlaps it; with those errors, and whether it is inverted.
std::vector<std::tuple<Index, int, bool>> find_word(const uint8_t* bits, Index count,
                                                    const uint8_t* word, Index size, int most)
{
    const Index places = std::max<Index>(count - size + 1, 0);
    std::vector<uint8_t> differing(places), errors(places);
    for (Index i = 0; i < size; ++i) {
        const uint8_t bit = word[i], *from = bits + i;
        uint8_t* sums = differing.data();
        for (Index place = 0; place < places; ++place)
            sums[place] += from[place] ^ bit;
    }
    for (Index place = 0; place < places; ++place)
        errors[place] = std::min<int>(differing[place], size - differing[place]);
    std::vector<std::tuple<Index, int, bool>> found;
    for (Index place = 0; place < places; ++place)
        if (errors[place] < most &&
            errors[place] ==
                *std::min_element(errors.begin() + std::max<Index>(place - size + 1, 0),
                                  errors.begin() + std::min(place + size, places)))
            found.emplace_back(place, errors[place], errors[place] != differing[place]);
    return found;
}

} // namespace

void bind_codes(py::module_& module)
{
    module.def("find_word", [](Array<uint8_t> bits, Array<uint8_t> word, int most) {
        if (word.size() < 1 || word.size() > 255)
            throw py::value_error("a word has 1 to 255 bits");
        return find_word(bits.data(), bits.size(), word.data(), word.size(), most);
    });
    module.def("viterbi", [](Array<float> soft, unsigned first, unsigned second) {
        if ((first | second) < 4 || (first | second) > 511)
            throw py::value_error("the constraint length must be 3 to 9");
        Array<uint8_t> bits(soft.size() / 2);
        released(viterbi, soft.data(), bits.size(), first, second, bits.mutable_data());
        return bits;
    });
    module.def("reed_solomon_errors",
               [](Array<uint8_t> bytes, Array<uint8_t> powers, int first, int count) {
                   ReedSolomon code(powers, first, count);
                   Array<int32_t> errors(std::min<Index>(bytes.size(), ORDER));
                   Polynomial locator;
                   for (Index i = 0; i < errors.size(); ++i) {
                       code.add(bytes.data()[i]);
                       errors.mutable_data()[i] = i < count ? count : code.locate(locator);
                   }
                   return errors;
               });
    module.def("reed_solomon_correct",
               [](Array<uint8_t> word, Array<uint8_t> powers, int first, int count) {
                   if (word.size() > ORDER)
                       throw py::value_error("a code word has at most 255 bytes");
                   ReedSolomon code(powers, first, count);
                   Array<uint8_t> corrected(word.size(), word.data());
                   for (Index i = 0; i < word.size(); ++i)
                       code.add(word.data()[i]);
                   const int errors = code.correct(corrected.mutable_data(), word.size());
                   return py::make_tuple(corrected, errors);
               });
    module.def("crc_votes", [](Array<uint8_t> views, Array<int32_t> sizes, Array<int32_t> claims,
                               Array<uint32_t> crcs, int skips) {
        const int count = views.shape(1), size = views.shape(2), rules = claims.shape(2);
        if (count > 32 || sizes.size() != count ||
            claims.size() != views.shape(0) * count * rules || crcs.shape(1) * 4 != sizeof(Crc) ||
            std::any_of(sizes.data(), sizes.data() + count, [&](int n) { return n + 4 > size; }))
            throw py::value_error("the arrays do not fit each other");
        std::vector<Vote> votes;
        released([&] {
            for (int view = 0; view < views.shape(0); ++view) {
                const Frames frames{
                    views.data(view), sizes.data(), claims.data(view), count, size, rules
                };
                for (int crc = 0; crc < crcs.shape(0); ++crc)
                    for (int skip = 0; skip < skips; ++skip)
                        vote_on(frames, *(const Crc*)crcs.data(crc), skip, { view, crc }, votes);
            }
        });
        return Array<int32_t>({ Index(votes.size()), Index(7) }, (const int32_t*)votes.data());
    });
}

} // namespace umid
