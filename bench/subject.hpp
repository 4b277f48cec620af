// A structure under test. It holds all vectors of an input.
#ifndef BENCH_SUBJECT_HPP
#define BENCH_SUBJECT_HPP

#include <sdsl/bit_vectors.hpp>

#include <memory>
#include <string>
#include <vector>

enum class Work {
    batched_rank,
    batched_select,
    dependent_rank
};

// Values become answers. In dependent work, each position has its lowest bit flipped by the answer
// before it, so that no query can start before the last has ended.
template <class Rank, class Select>
void run_loop(Work work, std::vector<uint64_t> &values, Rank rank, Select select)
{
    uint64_t last = 0;
    if (work == Work::batched_rank)
        for (uint64_t &value : values)
            value = rank(value);
    else if (work == Work::batched_select)
        for (uint64_t &value : values)
            value = select(value);
    else
        for (uint64_t &value : values)
            last = value = rank(value ^ (last & 1));
}

// Ranks a batch, and starts the loads of each query `near` queries before it is answered. A layout
// in which one load gives the address of another starts the first of them twice as early.
template <class Rank, class Early, class Late>
void prefetched_loop(std::vector<uint64_t> &values, size_t near, Rank rank, Early early, Late late)
{
    uint64_t *at = values.data();
    const size_t count = values.size();
    for (size_t i = 0; i < std::min(2 * near, count); i++)
        early(at[i]);
    size_t i = 0;
    for (; i + 2 * near < count; i++) {
        early(at[i + 2 * near]);
        late(at[i + near]);
        at[i] = rank(at[i]);
    }
    for (; i < count; i++)
        at[i] = rank(at[i]);
}

struct Subject {
    virtual ~Subject() = default;
    virtual void add(const sdsl::bit_vector &bits) = 0;
    virtual void get_ready() // After all are added, and not timed.
    {
    }
    virtual void run(Work work, size_t vector, std::vector<uint64_t> &values) = 0;
    virtual bool does(Work /*work*/) const
    {
        return true;
    }
    std::string name;
    uint64_t bytes = 0;
    bool checked = true;
    size_t slowness = 1; // Divides the number of queries.

    // If it has a prefetched loop, the benchmark picks the distance that suits it best. 0 is its
    // plain loop.
    bool prefetches = false;
    size_t distance = 0;
};

#endif
