// What the load generators share: plain bits, and connections in both protocols.
#ifndef BENCH_LOAD_HPP
#define BENCH_LOAD_HPP

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <unistd.h>

#include <array>
#include <chrono>
#include <fstream>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "rankd/rankd.h"

inline void require(bool holds, const std::string &otherwise)
{
    if (!holds)
        throw std::runtime_error(otherwise);
}

inline double now_seconds()
{
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch())
        .count();
}

// A file of whole words, the lowest bit first.
struct Bits {
    explicit Bits(const std::string &path)
    {
        std::ifstream file(path, std::ios::binary | std::ios::ate);
        words.resize(static_cast<size_t>(file.tellg()) / 8);
        require(file.seekg(0).read(reinterpret_cast<char *>(words.data()), bytes()).good(),
                "cannot read " + path);
    }
    void save(const std::string &path) const
    {
        std::ofstream file(path, std::ios::binary);
        require(file.write(reinterpret_cast<const char *>(words.data()), bytes()).flush().good(),
                "cannot write " + path);
    }
    std::streamsize bytes() const
    {
        return static_cast<std::streamsize>(8 * words.size());
    }
    uint64_t length() const
    {
        return 64 * words.size();
    }
    // Returns whether it was zero.
    bool set(uint64_t position)
    {
        uint64_t old = words[position / 64];
        words[position / 64] |= UINT64_C(1) << position % 64;
        return words[position / 64] != old;
    }
    std::vector<uint64_t> words;
};

// SplitMix64, scaled to [0, limit).
inline uint64_t random_below(uint64_t &state, uint64_t limit)
{
    uint64_t mixed = state += 0x9e3779b97f4a7c15;
    mixed = (mixed ^ mixed >> 30) * 0xbf58476d1ce4e5b9;
    mixed = (mixed ^ mixed >> 27) * 0x94d049bb133111eb;
    return static_cast<uint64_t>(static_cast<__uint128_t>(mixed ^ mixed >> 31) * limit >> 64);
}

struct Client {
    explicit Client(const std::string &address) : handle(rankd_client_new(), rankd_client_free)
    {
        check(rankd_client_connect(get(), address.c_str()));
    }
    rankd_client *get() const
    {
        return handle.get();
    }
    void check(rankd_status status) const
    {
        if (status != RANKD_OK)
            throw std::runtime_error(rankd_client_error(get()));
    }
    std::unique_ptr<rankd_client, void (*)(rankd_client *)> handle;
};

struct RedisConnection {
    explicit RedisConnection(const std::string &port)
    {
        sockaddr_in address{
            AF_INET, htons(static_cast<uint16_t>(std::stoi(port))), {htonl(INADDR_LOOPBACK)}, {}};
        int on = 1;
        require(connect(fd, reinterpret_cast<sockaddr *>(&address), sizeof address) == 0 &&
                    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) == 0,
                "cannot reach the server");
    }
    RedisConnection(const RedisConnection &) = delete;
    ~RedisConnection()
    {
        close(fd);
    }
    void send(const std::string &text) const
    {
        if (write(fd, text.data(), text.size()) != static_cast<ssize_t>(text.size()))
            throw std::runtime_error("cannot send");
    }
    // Adds what has come to `text`.
    void receive(std::string &text) const
    {
        std::array<char, 4096> bytes;
        ssize_t size = read(fd, bytes.data(), bytes.size());
        if (size <= 0 || (text.empty() && bytes[0] == '-'))
            throw std::runtime_error("the server failed");
        text.append(bytes.data(), static_cast<size_t>(size));
    }
    int fd = ::socket(AF_INET, SOCK_STREAM, 0);
};

// Runs a program's job on its arguments, and returns its exit status.
template <class Job> int run_job(int argc, char **argv, size_t count, const char *usage, Job job)
{
    try {
        std::vector<std::string> arguments(argv + 1, argv + argc);
        require(arguments.size() == count, usage);
        job(arguments);
        return 0;
    } catch (const std::exception &error) {
        std::fprintf(stderr, "%s: %s\n", argv[0], error.what());
        return 1;
    }
}

#endif
