// load_ranks PORT FILE CONNECTIONS SETS_A_SECOND SECONDS
//
// Asks rankd for batches of random ranks in "v" while one more connection sets random bits, one to
// a request. FILE has the bits of "v" and gets those that it should have afterwards. Prints the
// ranks a second and the sets a second.
//
// The last rank of a batch is that of the whole vector, which tells how many sets its snapshot had.
// Afterwards the sets are played again, and each batch is held against the bits of its moment.
#include <algorithm>
#include <future>
#include <thread>

#include "bench/load.hpp"

namespace
{

constexpr size_t batch = 4096;

struct Asked {
    uint64_t seed, ones, digest;
};

std::vector<uint64_t> positions_of(uint64_t seed, uint64_t length)
{
    std::vector<uint64_t> positions(batch, length);
    std::generate(positions.begin(), positions.end() - 1,
                  [&] { return random_below(seed, length); });
    return positions;
}

uint64_t digest_of(const std::vector<uint64_t> &ranks)
{
    uint64_t digest = 0;
    for (uint64_t rank : ranks)
        digest = digest * 0x100000001b3 + rank;
    return digest;
}

std::vector<Asked> ask(const std::string &address, uint64_t seed, uint64_t length, double stop)
{
    Client client(address);
    std::vector<Asked> asked;
    while (now_seconds() < stop) {
        uint64_t own_seed = random_below(seed, UINT64_MAX);
        std::vector<uint64_t> values = positions_of(own_seed, length);
        client.check(
            rankd_client_query(client.get(), "v", RANKD_RANK, values.data(), batch, values.data()));
        asked.push_back({own_seed, values.back(), digest_of(values)});
    }
    return asked;
}

// Each round sends the sets that have become due during the one before.
std::vector<uint64_t> set_steadily(const std::string &address, uint64_t length, double rate,
                                   double stop)
{
    Client client(address);
    std::vector<uint64_t> positions;
    double start = now_seconds();
    uint64_t state = std::hash<double>()(start);
    while (now_seconds() < stop) {
        size_t first = positions.size();
        rankd_change change{"v", RANKD_SET, false, 0, 0, nullptr, 1, nullptr, 0, {}};
        while (static_cast<double>(positions.size()) < rate * (now_seconds() - start)) {
            change.positions = &positions.emplace_back(random_below(state, length));
            client.check(rankd_pipeline_queue_change(client.get(), &change, 1));
        }
        for (size_t i = first; i < positions.size(); i++)
            client.check(rankd_pipeline_receive_change(client.get(), &change, 1));
        if (first == positions.size())
            std::this_thread::sleep_for(std::chrono::duration<double>(rate > 0 ? 1 / rate : 0.1));
    }
    return positions;
}

// The ones before each word, as a Fenwick tree.
struct Counts {
    explicit Counts(const Bits &bits) : sums(bits.words.size() + 1)
    {
        for (size_t word = 0; word < bits.words.size(); word++)
            add(word, static_cast<uint32_t>(__builtin_popcountll(bits.words[word])));
    }
    void add(size_t word, uint32_t ones)
    {
        for (size_t i = word + 1; i < sums.size(); i += i & -i)
            sums[i] += ones;
    }
    uint64_t rank(const Bits &bits, uint64_t position) const
    {
        uint64_t ones = position % 64 != 0 ? static_cast<uint64_t>(__builtin_popcountll(
                                                 bits.words[position / 64] << (64 - position % 64)))
                                           : 0;
        for (size_t i = position / 64; i > 0; i &= i - 1)
            ones += sums[i];
        return ones;
    }
    std::vector<uint32_t> sums;
};

void check(std::vector<Asked> &asked, const std::vector<uint64_t> &sets, Bits &bits)
{
    std::sort(asked.begin(), asked.end(),
              [](const Asked &a, const Asked &b) { return a.ones < b.ones; });
    Counts counts(bits);
    auto next = sets.begin();
    for (const Asked &one : asked) {
        for (; next != sets.end() && counts.rank(bits, bits.length()) < one.ones; ++next)
            counts.add(*next / 64, bits.set(*next) ? 1 : 0);
        std::vector<uint64_t> values = positions_of(one.seed, bits.length());
        for (uint64_t &value : values)
            value = counts.rank(bits, value);
        require(digest_of(values) == one.digest, "rankd gave a wrong rank");
    }
    for (; next != sets.end(); ++next)
        bits.set(*next);
}

void run(const std::vector<std::string> &arguments)
{
    std::string address = "127.0.0.1:" + arguments[0];
    Bits bits(arguments[1]);
    double seconds = std::stod(arguments[4]);
    double stop = now_seconds() + seconds;
    std::vector<std::future<std::vector<Asked>>> askers;
    for (uint64_t seed = std::stoul(arguments[2]); seed > 0; seed--)
        askers.push_back(
            std::async(std::launch::async, ask, address, seed << 32, bits.length(), stop));
    std::vector<uint64_t> sets =
        set_steadily(address, bits.length(), std::stod(arguments[3]), stop);
    std::vector<Asked> asked;
    for (auto &asker : askers)
        for (const Asked &one : asker.get())
            asked.push_back(one);
    std::printf("%.1f %.1f\n", static_cast<double>(asked.size() * batch) / seconds,
                static_cast<double>(sets.size()) / seconds);
    check(asked, sets, bits);
    bits.save(arguments[1]);
}

} // namespace

int main(int argc, char **argv)
{
    return run_job(argc, argv, 5, "usage: load_ranks PORT FILE CONNECTIONS SETS_A_SECOND SECONDS",
                   run);
}
