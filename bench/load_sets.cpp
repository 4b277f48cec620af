// load_sets rankd|setbit|bitfield PORT[,PORT...] FILE CONNECTIONS BITS SECONDS
//
// Sets random bits of "v", BITS to a request, on rankd or on Redis. Each connection takes the next
// of the ports, and has one request under way. For Redis a request is that many pipelined SETBITs,
// or one BITFIELD. FILE has the bits of "v" and gets those that it should have afterwards. Prints
// the requests a second.
//
// Every reply tells which bits were zero. That is checked: each such bit is reported exactly once.
#include <sys/epoll.h>

#include <array>
#include <sstream>

#include "bench/load.hpp"

namespace
{

struct Lane {
    virtual ~Lane() = default;
    virtual int socket() const = 0;
    virtual void send() = 0;
    // Once the reply is whole, fills in `changed` and returns true.
    virtual bool receive() = 0;
    std::vector<uint64_t> positions, changed;
};

struct RankdLane : Lane {
    explicit RankdLane(const std::string &port) : client("127.0.0.1:" + port)
    {
    }
    int socket() const override
    {
        return rankd_client_socket(client.get());
    }
    void send() override
    {
        changed.resize(positions.size());
        change = {"v", RANKD_SET, false, 0, 0, positions.data(), positions.size(), changed.data(),
                  0,   {}};
        client.check(rankd_pipeline_queue_change(client.get(), &change, 1));
        client.check(rankd_pipeline_flush(client.get()));
    }
    bool receive() override
    {
        client.check(rankd_pipeline_receive_change(client.get(), &change, 1));
        changed.resize(change.changed_count);
        return true;
    }
    Client client;
    rankd_change change{};
};

struct RedisLane : Lane {
    RedisLane(const std::string &port, bool bitfield) : connection(port), bitfield(bitfield)
    {
    }
    int socket() const override
    {
        return connection.fd;
    }
    void send() override
    {
        text = bitfield ? "*" + std::to_string(2 + 4 * positions.size()) +
                              "\r\n$8\r\nBITFIELD\r\n$1\r\nv\r\n"
                        : "";
        for (uint64_t position : positions) {
            std::string offset = std::to_string(position);
            text += bitfield ? "$3\r\nSET\r\n$2\r\nu1\r\n$" : "*4\r\n$6\r\nSETBIT\r\n$1\r\nv\r\n$";
            text.append(std::to_string(offset.size()))
                .append("\r\n")
                .append(offset)
                .append("\r\n$1\r\n1\r\n");
        }
        connection.send(text);
        text.clear();
    }
    // Each bit's reply is ":0" or ":1" and a line end. BITFIELD has a count before them.
    bool receive() override
    {
        connection.receive(text);
        size_t first = text.find(':');
        if (first == std::string::npos || text.size() < first + 4 * positions.size())
            return false;
        changed.clear();
        for (size_t i = 0; i < positions.size(); i++)
            if (text[first + 4 * i + 1] == '0')
                changed.push_back(positions[i]);
        return true;
    }
    RedisConnection connection;
    bool bitfield;
    std::string text;
};

std::vector<std::string> split_at_commas(const std::string &list)
{
    std::vector<std::string> items;
    std::istringstream stream(list + ",");
    for (std::string item; std::getline(stream, item, ',');)
        items.push_back(item);
    return items;
}

void run(const std::vector<std::string> &arguments)
{
    Bits sent(arguments[2]);
    Bits reported = sent;
    uint64_t state = std::hash<double>()(now_seconds());
    auto send = [&](Lane &lane) {
        for (uint64_t &position : lane.positions)
            sent.set(position = random_below(state, sent.length()));
        lane.send();
    };
    std::vector<std::unique_ptr<Lane>> lanes(std::stoul(arguments[3]));
    int poller = epoll_create1(0);
    std::vector<std::string> ports = split_at_commas(arguments[1]);
    size_t opened = 0;
    for (std::unique_ptr<Lane> &lane : lanes) {
        const std::string &port = ports.at(opened++ % ports.size());
        if (arguments[0] == "rankd")
            lane = std::make_unique<RankdLane>(port);
        else
            lane = std::make_unique<RedisLane>(port, arguments[0] == "bitfield");
        lane->positions.resize(std::stoul(arguments[4]));
        epoll_event event{EPOLLIN, {lane.get()}};
        require(epoll_ctl(poller, EPOLL_CTL_ADD, lane->socket(), &event) == 0,
                "cannot watch a socket");
    }

    double start = now_seconds();
    double stop = start + std::stod(arguments[5]);
    uint64_t requests = 0;
    for (std::unique_ptr<Lane> &lane : lanes)
        send(*lane);
    for (size_t open = lanes.size(); open > 0;) {
        std::array<epoll_event, 64> events;
        int ready = epoll_wait(poller, events.data(), events.size(), 60000);
        require(ready > 0, "the server does not answer");
        for (size_t i = 0; i < static_cast<size_t>(ready); i++) {
            Lane &lane = *static_cast<Lane *>(events[i].data.ptr);
            if (!lane.receive())
                continue;
            for (uint64_t position : lane.changed)
                if (!reported.set(position))
                    throw std::runtime_error("a bit that was set is reported as changed");
            requests++;
            if (now_seconds() < stop)
                send(lane);
            else
                open--;
        }
    }
    std::printf("%.1f\n", static_cast<double>(requests) / (now_seconds() - start));
    require(reported.words == sent.words, "the changed bits are not those that were sent");
    sent.save(arguments[2]);
}

} // namespace

int main(int argc, char **argv)
{
    return run_job(argc, argv, 6,
                   "usage: load_sets rankd|setbit|bitfield PORTS FILE CONNECTIONS BITS SECONDS",
                   run);
}
