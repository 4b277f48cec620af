// rankd_pairs DIRECTORY FILE...
//
// Counts the AND and the OR of each sdsl bit_vector file with the next, in rankd and in CRoaring by
// turns, and checks every count against the plain bits. Prints JSON with the median nanoseconds for
// a pair. rankd gets all pairs in one call, and also one pair to a call.
#include <algorithm>
#include <array>
#include <chrono>
#include <functional>
#include <map>

#include "bench/ours.hpp"
#include "bench/peers.hpp"

namespace
{

constexpr size_t rounds = 21;
constexpr double round_seconds = 0.02;

using Counts = std::vector<uint64_t>;

Counts plain_counts(const std::vector<sdsl::bit_vector> &vectors, bool either)
{
    auto word = [](const sdsl::bit_vector &bits, size_t i) {
        return 64 * i < bits.size() ? bits.data()[i] : 0;
    };
    Counts counts(vectors.size() - 1);
    for (size_t pair = 0; pair < counts.size(); pair++) {
        const sdsl::bit_vector &a = vectors[pair];
        const sdsl::bit_vector &b = vectors[pair + 1];
        for (size_t i = 0; 64 * i < std::max(a.size(), b.size()); i++)
            counts[pair] +=
                sdsl::bits::cnt(either ? word(a, i) | word(b, i) : word(a, i) & word(b, i));
    }
    return counts;
}

double pair_ns(const std::function<void(Counts &)> &count_all, const Counts &expected)
{
    Counts counts(expected.size());
    double seconds = 0;
    size_t pairs = 0;
    for (count_all(counts); seconds < round_seconds; pairs += counts.size()) {
        std::fill(counts.begin(), counts.end(), UINT64_MAX);
        auto start = std::chrono::steady_clock::now();
        count_all(counts);
        seconds += std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
        if (counts != expected)
            throw std::runtime_error("a count is wrong");
    }
    return 1e9 * seconds / static_cast<double>(pairs);
}

void run(const std::string &directory, const std::vector<std::string> &paths)
{
    Ours ours(directory, false, 0);
    Roaring roaring;
    std::vector<sdsl::bit_vector> vectors(paths.size());
    for (size_t i = 0; i < paths.size(); i++) {
        if (!sdsl::load_from_file(vectors[i], paths[i]))
            throw std::runtime_error("cannot read " + paths[i]);
        ours.add(vectors[i]);
        roaring.add(vectors[i]);
    }
    std::map<std::string, std::vector<double>> times;
    for (bool either : {false, true}) {
        Counts expected = plain_counts(vectors, either);
        auto *theirs = either ? roaring_bitmap_or_cardinality : roaring_bitmap_and_cardinality;
        std::map<std::string, std::function<void(Counts &)>> ways;
        std::vector<std::array<rankd_term, 3>> terms(expected.size());
        std::vector<rankd_expression> pairs;
        for (size_t i = 0; i < terms.size(); i++) {
            terms[i] = {{{RANKD_TERM_NAME, ours.names[i].c_str()},
                         {RANKD_TERM_NAME, ours.names[i + 1].c_str()},
                         {either ? RANKD_TERM_OR : RANKD_TERM_AND, nullptr}}};
            pairs.push_back({terms[i].data(), terms[i].size()});
        }
        ways["together"] = [&](Counts &counts) {
            require(rankd_store_ones(ours.store, pairs.data(), pairs.size(), 0, RANKD_NONE,
                                     counts.data()));
        };
        ways["singly"] = [&](Counts &counts) {
            for (size_t i = 0; i < counts.size(); i++)
                require(rankd_store_ones(ours.store, &pairs[i], 1, 0, RANKD_NONE, &counts[i]));
        };
        ways["roaring"] = [&](Counts &counts) {
            for (size_t i = 0; i < counts.size(); i++)
                counts[i] = theirs(roaring.all[i], roaring.all[i + 1]);
        };
        for (size_t round = 0; round < rounds; round++)
            for (const auto &[name, way] : ways)
                times[(either ? "OR " : "AND ") + name].push_back(pair_ns(way, expected));
    }
    const char *before = "{";
    for (auto &[name, values] : times) {
        std::sort(values.begin(), values.end());
        std::printf("%s\"%s\": %.1f", before, name.c_str(), values[rounds / 2]);
        before = ", ";
    }
    std::puts("}");
}

} // namespace

int main(int argc, char **argv)
{
    try {
        if (argc < 4)
            throw std::runtime_error("usage: rankd_pairs DIRECTORY FILE...");
        run(argv[1], std::vector<std::string>(argv + 2, argv + argc));
        return 0;
    } catch (const std::exception &error) {
        std::fprintf(stderr, "rankd_pairs: %s\n", error.what());
        return 1;
    }
}
