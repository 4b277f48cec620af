// rankd_bench DIRECTORY ROUNDS SUBJECT,... FILE...
//
// Loads sdsl bit_vector files into each subject, then gives the subjects the same random queries in
// turn, round after round, and checks every answer. Prints one line of JSON for each subject, with
// the median time of a query. Stores go under DIRECTORY.
#include <algorithm>
#include <array>
#include <chrono>
#include <cinttypes>
#include <fstream>
#include <map>
#include <random>
#include <sstream>

#include "bench/counters.hpp"
#include "bench/ours.hpp"
#include "bench/peers.hpp"

namespace
{

constexpr size_t queries_a_round = 1 << 16;
constexpr double warming_ns = 15e8; // Or 16 queries for each page of the bits, if that is sooner.
constexpr size_t batch = 4096;
constexpr std::array<Work, 3> works = {Work::batched_rank, Work::batched_select,
                                       Work::dependent_rank};
constexpr std::array<const char *, 3> work_names = {"rank_ns", "select_ns", "dependent_ns"};

// Plain bits, and the ones before each word.
struct Oracle {
    explicit Oracle(const std::string &path)
    {
        if (!sdsl::load_from_file(bits, path))
            throw std::runtime_error("cannot read " + path);
        for (uint64_t at = 0; at < bits.size(); at += 64)
            before.push_back(before.back() + sdsl::bits::cnt(bits.data()[at / 64]));
    }
    uint64_t rank(uint64_t position) const
    {
        uint64_t offset = position % 64;
        return before[position / 64] +
               (offset != 0 ? sdsl::bits::cnt(bits.data()[position / 64] << (64 - offset)) : 0);
    }
    bool agrees(Work work, const std::vector<uint64_t> &values,
                const std::vector<uint64_t> &answers) const
    {
        for (size_t i = 0; i < answers.size(); i++) {
            uint64_t flip = work == Work::dependent_rank && i > 0 ? answers[i - 1] & 1 : 0;
            if (work == Work::batched_select ? answers[i] >= bits.size() || bits[answers[i]] == 0 ||
                                                   rank(answers[i]) != values[i]
                                             : answers[i] != rank(values[i] ^ flip))
                return false;
        }
        return true;
    }
    sdsl::bit_vector bits;
    std::vector<uint64_t> before{0};
};

struct Entrant {
    std::unique_ptr<Subject> subject;
    double build_seconds = 0;
    std::array<std::vector<double>, works.size()> query_ns;
};

template <class Action> double seconds_of(Action action)
{
    auto start = std::chrono::steady_clock::now();
    action();
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

double median(std::vector<double> values)
{
    std::sort(values.begin(), values.end());
    return values[values.size() / 2];
}

// The number at the end of a name such as depth-8, or 0.
uint32_t number_after(const std::string &prefix, const std::string &name)
{
    return name.rfind(prefix, 0) == 0
               ? static_cast<uint32_t>(std::stoul(name.substr(prefix.size())))
               : 0;
}

std::unique_ptr<Subject> make(const std::string &name, const std::string &directory)
{
    const std::string path = directory + "/" + name;
    if (name == "succinct" || name == "fast" || number_after("depth-", name) > 0)
        return std::make_unique<Ours>(path, name == "fast", number_after("depth-", name));
    if (name == "old-succinct" || number_after("old-depth-", name) > 0)
        return std::make_unique<Release1>(path, number_after("old-depth-", name));
    if (name == "line-read")
        return std::make_unique<LineRead>();
    if (name == "birank")
        return std::make_unique<BiRank>();
    if (number_after("scan-", name) > 0)
        return std::make_unique<Scan>(number_after("scan-", name));
    if (name == "rank_support_v")
        return std::make_unique<Sdsl<sdsl::bit_vector, sdsl::rank_support_v<>, Absent>>();
    if (name == "rank_support_v5")
        return std::make_unique<Sdsl<sdsl::bit_vector, sdsl::rank_support_v5<>, Absent>>();
    if (name == "select_support_mcl")
        return std::make_unique<Sdsl<sdsl::bit_vector, Absent, sdsl::select_support_mcl<>>>();
    if (name == "hyb_vector")
        return std::make_unique<
            Sdsl<sdsl::hyb_vector<>, sdsl::hyb_vector<>::rank_1_type, Absent>>();
    if (name == "rrr_vector<63>")
        return std::make_unique<Compressed<sdsl::rrr_vector<63>>>();
    if (name == "rrr_vector<127>")
        return std::make_unique<Compressed<sdsl::rrr_vector<127>>>();
    if (name == "sd_vector")
        return std::make_unique<Compressed<sdsl::sd_vector<>>>();
    if (name == "roaring")
        return std::make_unique<Roaring>();
    throw std::runtime_error("unknown subject " + name);
}

Entrant load(std::unique_ptr<Subject> subject, const std::vector<Oracle> &oracles)
{
    Entrant entrant{std::move(subject), 0, {}};
    for (const Oracle &oracle : oracles)
        entrant.build_seconds += seconds_of([&] { entrant.subject->add(oracle.bits); });
    entrant.subject->get_ready();
    return entrant;
}

// Puts the large allocations of the libraries on huge pages, where the kernel can.
void collapse_heap()
{
    constexpr int madv_collapse = 25;
    std::ifstream maps("/proc/self/maps");
    for (std::string line; std::getline(maps, line);) {
        void *start = nullptr;
        void *end = nullptr;
        if (line.find(" rw-p 00000000 00:00 0") != std::string::npos &&
            std::sscanf(line.c_str(), "%p-%p", &start, &end) == 2) {
            auto size = static_cast<size_t>(static_cast<char *>(end) - static_cast<char *>(start));
            if (size >= 16 << 20)
                madvise(start, size, madv_collapse);
        }
    }
}

// Batches of random queries, spread over the vectors, and the answers that a subject gave.
struct Trial {
    Trial(Work work, size_t queries, const std::vector<Oracle> &oracles, uint64_t seed)
        : work(work),
          batches(std::max(oracles.size(), queries / batch), std::vector<uint64_t>(batch))
    {
        std::mt19937_64 random(seed);
        for (size_t i = 0; i < batches.size(); i++) {
            const Oracle &oracle = oracles[i % oracles.size()];
            uint64_t limit =
                work == Work::batched_select ? oracle.before.back() : oracle.bits.size();
            for (uint64_t &value : batches[i])
                value = random() % limit;
        }
        answers = batches;
    }
    double query_ns(Subject &subject, size_t vectors)
    {
        double seconds = seconds_of([&] {
            for (size_t i = 0; i < answers.size(); i++)
                subject.run(work, i % vectors, answers[i]);
        });
        return 1e9 * seconds / static_cast<double>(answers.size() * batch);
    }
    void check(const Subject &subject, const std::vector<Oracle> &oracles) const
    {
        for (size_t i = 0; subject.checked && i < answers.size(); i++)
            if (!oracles[i % oracles.size()].agrees(work, batches[i], answers[i]))
                throw std::runtime_error(subject.name + " gave a wrong answer");
    }
    Work work;
    std::vector<std::vector<uint64_t>> batches, answers;
};

// Gives a subject the distance of prefetching at which it is quickest, which may be none.
void tune(Subject &subject, const std::vector<Oracle> &oracles)
{
    std::map<size_t, std::vector<double>> times;
    for (uint64_t seed = UINT64_C(1) << 40, round = 0; round < 7; round++) {
        for (size_t distance : {0UL, 2UL, 4UL, 8UL, 16UL, 32UL, 64UL}) {
            subject.distance = distance;
            Trial trial(Work::batched_rank, queries_a_round / subject.slowness, oracles, seed++);
            times[distance].push_back(trial.query_ns(subject, oracles.size()));
        }
    }
    for (const auto &[distance, values] : times)
        if (median(values) < median(times[subject.distance]))
            subject.distance = distance;
}

// Each subject first gets other queries, untimed, to bring it back to the state of steady use after
// its rivals' turns. Answers are checked last, so that the oracle's reads do not disturb that.
void run_round(Entrant &entrant, const std::vector<Oracle> &oracles, uint64_t round)
{
    Subject &subject = *entrant.subject;
    uint64_t seed = 16 * round;
    std::vector<Trial> trials;
    for (Work work : works)
        if (subject.does(work) && (work != Work::dependent_rank || oracles.size() == 1))
            trials.emplace_back(work, queries_a_round / subject.slowness, oracles,
                                seed + static_cast<uint64_t>(work));
    double warmed_ns = 0;
    for (uint64_t queries = 0; queries < oracles[0].bits.size() / 2048 && warmed_ns < warming_ns;) {
        size_t count = queries_a_round / subject.slowness;
        queries += count;
        Trial warm_up(trials[0].work, count, oracles, seed + (queries << 16));
        warmed_ns += warm_up.query_ns(subject, oracles.size()) * static_cast<double>(count);
    }
    for (Trial &trial : trials)
        entrant.query_ns[static_cast<size_t>(trial.work)].push_back(
            trial.query_ns(subject, oracles.size()));
    for (const Trial &trial : trials)
        trial.check(subject, oracles);
}

void print(const Entrant &entrant)
{
    std::printf("{\"name\": \"%s\", \"bytes\": %" PRIu64 ", \"build_s\": %.4f, \"distance\": %zu",
                entrant.subject->name.c_str(), entrant.subject->bytes, entrant.build_seconds,
                entrant.subject->distance);
    for (size_t w = 0; w < works.size(); w++)
        if (!entrant.query_ns[w].empty())
            std::printf(", \"%s\": %.2f", work_names[w], median(entrant.query_ns[w]));
    std::puts("}");
}

void run(const std::vector<std::string> &arguments)
{
    if (arguments.size() < 4)
        throw std::runtime_error("usage: rankd_bench DIRECTORY ROUNDS SUBJECT,... FILE...");
    std::vector<Oracle> oracles(arguments.begin() + 3, arguments.end());
    std::vector<Entrant> entrants;
    std::istringstream names(arguments[2]);
    for (std::string name; std::getline(names, name, ',');) {
        std::unique_ptr<Subject> subject = make(name, arguments[0]);
        subject->name = name;
        entrants.push_back(load(std::move(subject), oracles));
    }
    size_t rounds = std::stoul(arguments[1]);
    if (rounds > 0)
        collapse_heap();
    for (Entrant &entrant : entrants)
        if (rounds > 0 && entrant.subject->prefetches)
            tune(*entrant.subject, oracles);
    for (size_t round = 0; round < rounds; round++)
        for (Entrant &entrant : entrants)
            run_round(entrant, oracles, round);
    for (const Entrant &entrant : entrants)
        print(entrant);
}

} // namespace

int main(int argc, char **argv)
{
    try {
        run(std::vector<std::string>(argv + 1, argv + argc));
        return 0;
    } catch (const std::exception &error) {
        std::fprintf(stderr, "rankd_bench: %s\n", error.what());
        return 1;
    }
}
