// load_reads getbit|bitcount PORT FILE CONNECTIONS PIPELINE SECONDS
//
// Asks any server of Redis's protocol for random bits of "v", or for the ones in random ranges.
// Each connection has PIPELINE commands under way. Prints the commands a second.
//
// FILE has the bits of "v". All answers are checked at the end, so that this takes no time before.
#include <sys/epoll.h>

#include <charconv>
#include <deque>

#include "bench/load.hpp"

namespace
{

struct Question {
    uint64_t first, last, answer;
};

struct Lane {
    explicit Lane(const std::string &port) : connection(port)
    {
    }
    RedisConnection connection;
    std::string text;
    size_t first = 0; // Of its questions.
};

void add_number(std::string &text, uint64_t number)
{
    std::string digits = std::to_string(number);
    text.append("$").append(std::to_string(digits.size())).append("\r\n").append(digits);
    text.append("\r\n");
}

struct Load {
    void send(Lane &lane)
    {
        lane.first = questions.size();
        lane.text.clear();
        for (size_t i = 0; i < pipeline; i++) {
            uint64_t one = random_below(state, length);
            uint64_t other = counts ? random_below(state, length) : one;
            questions.push_back({std::min(one, other), std::max(one, other), UINT64_MAX});
            lane.text += counts ? "*5\r\n$8\r\nBITCOUNT\r\n$1\r\nv\r\n"
                                : "*3\r\n$6\r\nGETBIT\r\n$1\r\nv\r\n";
            add_number(lane.text, questions.back().first);
            if (counts) {
                add_number(lane.text, questions.back().last);
                lane.text += "$3\r\nBIT\r\n";
            }
        }
        lane.connection.send(lane.text);
        lane.text.clear();
    }
    // True once all the lane's answers have come.
    bool receive(Lane &lane)
    {
        lane.connection.receive(lane.text);
        const char *at = lane.text.data();
        const char *end = at + lane.text.size();
        for (size_t i = 0; i < pipeline; i++) {
            if (end - at < 4)
                return false;
            at = std::from_chars(at + 1, end, questions[lane.first + i].answer).ptr;
            if (end - at < 2)
                return false;
            at += 2;
        }
        return true;
    }
    bool counts;
    size_t pipeline;
    uint64_t length, state;
    std::deque<Question> questions;
};

void check(const Bits &bits, const std::deque<Question> &questions)
{
    std::vector<uint64_t> before{0};
    for (uint64_t word : bits.words)
        before.push_back(before.back() + static_cast<uint64_t>(__builtin_popcountll(word)));
    auto rank = [&](uint64_t end) {
        uint64_t partial = end % 64 != 0 ? bits.words[end / 64] << (64 - end % 64) : 0;
        return before[end / 64] + static_cast<uint64_t>(__builtin_popcountll(partial));
    };
    for (const Question &question : questions)
        if (question.answer != rank(question.last + 1) - rank(question.first))
            throw std::runtime_error("the server gave a wrong answer");
}

void run(const std::vector<std::string> &arguments)
{
    Bits bits(arguments[2]);
    Load load{arguments[0] == "bitcount",
              std::stoul(arguments[4]),
              bits.length(),
              std::hash<double>()(now_seconds()),
              {}};
    std::deque<Lane> lanes;
    int poller = epoll_create1(0);
    while (lanes.size() < std::stoul(arguments[3])) {
        Lane &lane = lanes.emplace_back(arguments[1]);
        epoll_event event{EPOLLIN, {&lane}};
        require(epoll_ctl(poller, EPOLL_CTL_ADD, lane.connection.fd, &event) == 0,
                "cannot watch a socket");
    }

    double start = now_seconds();
    double stop = start + std::stod(arguments[5]);
    for (Lane &lane : lanes)
        load.send(lane);
    for (size_t open = lanes.size(); open > 0;) {
        std::array<epoll_event, 64> events;
        int ready = epoll_wait(poller, events.data(), events.size(), 60000);
        require(ready > 0, "the server does not answer");
        for (size_t i = 0; i < static_cast<size_t>(ready); i++) {
            Lane &lane = *static_cast<Lane *>(events[i].data.ptr);
            if (!load.receive(lane))
                continue;
            if (now_seconds() < stop)
                load.send(lane);
            else
                open--;
        }
    }
    std::printf("%.1f\n", static_cast<double>(load.questions.size()) / (now_seconds() - start));
    check(bits, load.questions);
}

} // namespace

int main(int argc, char **argv)
{
    return run_job(argc, argv, 6,
                   "usage: load_reads getbit|bitcount PORT FILE CONNECTIONS PIPELINE SECONDS", run);
}
