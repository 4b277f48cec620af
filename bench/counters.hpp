// Plain bits with counters, written here and tuned for the comparison. Each takes one vector.
#ifndef BENCH_COUNTERS_HPP
#define BENCH_COUNTERS_HPP

#include <sys/mman.h>

#include <array>

#include "bench/subject.hpp"

// Zeros, on huge pages.
struct Pages {
    explicit Pages(size_t size_bytes) : size_bytes(size_bytes + 2 * huge_bytes)
    {
        map = mmap(nullptr, this->size_bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS,
                   -1, 0);
        if (map == MAP_FAILED)
            throw std::bad_alloc();
        madvise(map, this->size_bytes, MADV_HUGEPAGE);
    }
    Pages(const Pages &) = delete;
    ~Pages()
    {
        munmap(map, size_bytes);
    }
    template <class Item> Item *items() const
    {
        auto *start = static_cast<char *>(map);
        return reinterpret_cast<Item *>(start + -reinterpret_cast<uintptr_t>(start) % huge_bytes);
    }
    static constexpr size_t huge_bytes = 2 << 20;
    size_t size_bytes;
    void *map;
};

inline uint64_t ones_in(const uint64_t *words, size_t count)
{
    uint64_t ones = 0;
    for (size_t i = 0; i < count; i++)
        ones += static_cast<uint64_t>(__builtin_popcountll(words[i]));
    return ones;
}

// The layout of BiRank, from its description (Ragnar Groot Koerkamp, "QuadRank: Engineering a High
// Throughput Rank"). A line has 496 bits and a 16-bit count up to its middle. That count is from a
// 32-bit one, in units of 2^11, which 128 lines share. A rank counts half a line under a mask.
struct BiRank : Subject {
    static constexpr uint64_t line_bits = 496, middle = 256, group_lines = 128, unit_shift = 11;
    struct alignas(64) Line {
        std::array<uint64_t, 8> words;
    };
    struct alignas(32) Mask {
        std::array<uint64_t, 4> words;
    };

    BiRank()
    {
        prefetches = true;
        for (uint64_t offset = 0; offset < line_bits; offset++)
            for (uint64_t bit = std::min(offset, middle); bit < std::max(offset, middle); bit++)
                masks[offset].words[bit % middle / 64] |= UINT64_C(1) << bit % 64;
    }
    void add(const sdsl::bit_vector &bits) override
    {
        uint64_t count = bits.size() / line_bits + 1;
        bytes = count * sizeof(Line) + (count / group_lines + 1) * sizeof *groups;
        pages = std::make_unique<Pages>(bytes);
        lines = pages->items<Line>();
        groups = reinterpret_cast<uint32_t *>(lines + count);
        const auto *source = reinterpret_cast<const uint8_t *>(bits.data());
        for (uint64_t i = 0, ones = 0; i < count; i++) {
            uint64_t *words = lines[i].words.data();
            uint64_t at = i * line_bits / 8;
            std::memcpy(words, source + at, std::min(line_bits / 8, (bits.size() + 7) / 8 - at));
            if (i % group_lines == 0)
                groups[i / group_lines] = static_cast<uint32_t>(ones >> unit_shift);
            uint64_t to_middle = ones + ones_in(words, 4);
            ones = to_middle + ones_in(words + 4, 4);
            words[7] |= (to_middle - (uint64_t{groups[i / group_lines]} << unit_shift)) << 48;
        }
    }
    bool does(Work work) const override
    {
        return work != Work::batched_select;
    }
    void run(Work work, size_t /*vector*/, std::vector<uint64_t> &values) override
    {
        auto rank = [lines = lines, groups = groups, masks = masks.data()](uint64_t position) {
            uint64_t line = position / line_bits;
            uint64_t offset = position % line_bits;
            const uint64_t *half = lines[line].words.data() + offset / middle * 4;
            uint64_t between = 0;
            for (size_t i = 0; i < 4; i++)
                between +=
                    static_cast<uint64_t>(__builtin_popcountll(half[i] & masks[offset].words[i]));
            return (uint64_t{groups[line / group_lines]} << unit_shift) +
                   (lines[line].words[7] >> 48) + between * (offset / middle * 2 - 1);
        };
        auto fetch = [lines = lines, groups = groups](uint64_t position) {
            __builtin_prefetch(lines + position / line_bits);
            __builtin_prefetch(groups + position / line_bits / group_lines);
        };
        if (work == Work::batched_rank && distance > 0)
            prefetched_loop(values, distance, rank, fetch, [](uint64_t) {});
        else
            run_loop(work, values, rank, rank);
    }
    std::unique_ptr<Pages> pages;
    Line *lines = nullptr;
    uint32_t *groups = nullptr;
    std::array<Mask, line_bits> masks{};
};

// The floor for a batch: one cache line on huge pages for each query, and no counting.
struct LineRead : BiRank {
    LineRead()
    {
        checked = false;
    }
    bool does(Work work) const override
    {
        return work == Work::batched_rank;
    }
    void get_ready() override
    {
        bytes = 0;
    }
    void run(Work /*work*/, size_t /*vector*/, std::vector<uint64_t> &values) override
    {
        prefetched_loop(
            values, std::max<size_t>(distance, 1),
            [lines = lines](uint64_t position) { return lines[position / 512].words[0]; },
            [lines = lines](uint64_t position) { __builtin_prefetch(lines + position / 512); },
            [](uint64_t) {});
    }
};

// A counter for every 2^shift bits, and a vector scan from the nearer one. As in rankd's blocks, it
// has 24 bits and counts from a full one for every 2^22. The bits are a multiple of 2^22, on huge
// pages that all spacings share.
struct Scan : Subject {
    static constexpr uint64_t block_words = 1 << 16, fetched_lines_max = 8, masked_shift_max = 5;
    explicit Scan(uint32_t shift) : span_shift(shift - 6)
    {
        prefetches = true;
        slowness = shift >= 20 ? 16 : 1;
    }
    void add(const sdsl::bit_vector &bits) override
    {
        static std::weak_ptr<Pages> shared;
        uint64_t count = bits.size() / 64;
        if (!(pages = shared.lock())) {
            shared = pages = std::make_shared<Pages>(8 * count);
            std::memcpy(pages->items<uint64_t>(), bits.data(), 8 * count);
        }
        words = pages->items<uint64_t>();
        size_t counter_bytes = 3 * (count >> span_shift);
        counter_pages = std::make_unique<Pages>(counter_bytes + 8);
        counters = counter_pages->items<uint8_t>();
        for (uint64_t at = 0, ones = 0; at <= count; at += UINT64_C(1) << span_shift) {
            if (at % block_words == 0)
                full_counts.push_back(ones);
            uint64_t in_block = ones - full_counts.back();
            std::memcpy(counters + 3 * (at >> span_shift), &in_block, 3);
            ones += at < count ? ones_in(words + at, UINT64_C(1) << span_shift) : 0;
        }
        bytes = 8 * (count + full_counts.size()) + counter_bytes;
    }
    bool does(Work work) const override
    {
        return work != Work::batched_select;
    }
    uint64_t nearer_edge(uint64_t word) const
    {
        return (word + (UINT64_C(1) << span_shift) / 2) >> span_shift << span_shift;
    }
    // For a short span: counts under a mask in the whole half of it, which takes no branch.
    template <uint32_t SpanShift> uint64_t rank_masked(uint64_t position) const
    {
        constexpr uint64_t half_words = UINT64_C(1) << (SpanShift - 1);
        uint64_t half = position / 64 / half_words;
        uint64_t edge = (half + 1) / 2;
        uint64_t upper = -(half % 2);
        auto offset = static_cast<int64_t>(position % (64 * half_words));
        uint32_t counter = 0;
        std::memcpy(&counter, counters + 3 * edge, 4);
        uint64_t between = 0;
        for (uint64_t i = 0; i < half_words; i++) {
            int64_t below = std::max<int64_t>(offset - static_cast<int64_t>(64 * i), 0);
            uint64_t from_offset = below < 64 ? ~UINT64_C(0) << below : 0;
            between += static_cast<uint64_t>(
                __builtin_popcountll(words[half * half_words + i] & (from_offset ^ ~upper)));
        }
        return full_counts[(edge << SpanShift) / block_words] + counter % (1 << 24) +
               ((between ^ upper) - upper);
    }
    template <uint32_t SpanShift> void fetch_masked(uint64_t position) const
    {
        constexpr uint64_t half_words = UINT64_C(1) << (SpanShift - 1);
        uint64_t half = position / 64 / half_words;
        __builtin_prefetch(counters + 3 * ((half + 1) / 2));
        for (uint64_t i = 0; i < half_words; i += 8)
            __builtin_prefetch(words + half * half_words + i);
    }
    uint64_t rank(uint64_t position) const
    {
        uint64_t word = position / 64;
        uint64_t edge = nearer_edge(word);
        uint32_t counter = 0;
        std::memcpy(&counter, counters + 3 * (edge >> span_shift), 4);
        uint64_t first = std::min(word, edge);
        uint64_t between = ones_in(words + first, std::max(word, edge) - first);
        uint64_t partial = words[word] & ((UINT64_C(1) << position % 64) - 1);
        return full_counts[edge / block_words] + counter % (1 << 24) +
               (edge > word ? -between : between) + ones_in(&partial, 1);
    }
    // The processor's own prefetcher follows a long scan once that has started.
    void fetch(uint64_t position) const
    {
        uint64_t word = position / 64;
        uint64_t edge = nearer_edge(word);
        uint64_t first = std::min(word, edge);
        uint64_t end = std::min(std::max(word, edge), first + 8 * fetched_lines_max);
        __builtin_prefetch(counters + 3 * (edge >> span_shift));
        __builtin_prefetch(words + word);
        for (uint64_t at = first; span_shift > 3 && at < end; at += 8)
            __builtin_prefetch(words + at);
    }
    template <class Rank, class Fetch>
    void run_with(Work work, std::vector<uint64_t> &values, Rank one, Fetch early)
    {
        if (work == Work::batched_rank && distance > 0)
            prefetched_loop(values, distance, one, early, [](uint64_t) {});
        else
            run_loop(work, values, one, one);
    }
    template <uint32_t SpanShift> void run_from(Work work, std::vector<uint64_t> &values)
    {
        if constexpr (SpanShift > masked_shift_max)
            run_with(
                work, values, [this](uint64_t position) { return rank(position); },
                [this](uint64_t position) { fetch(position); });
        else if (span_shift == SpanShift)
            run_with(
                work, values,
                [this](uint64_t position) { return rank_masked<SpanShift>(position); },
                [this](uint64_t position) { fetch_masked<SpanShift>(position); });
        else
            run_from<SpanShift + 1>(work, values);
    }
    void run(Work work, size_t /*vector*/, std::vector<uint64_t> &values) override
    {
        run_from<1>(work, values);
    }
    uint32_t span_shift; // In words.
    std::shared_ptr<Pages> pages;
    std::unique_ptr<Pages> counter_pages;
    const uint64_t *words = nullptr;
    uint8_t *counters = nullptr;
    std::vector<uint64_t> full_counts;
};

#endif
