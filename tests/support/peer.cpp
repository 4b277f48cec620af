// Reads and writes files with sdsl and CRoaring themselves, between standard input and output.
// The other side is positions as text; for sdsl, the length comes first.
#include <roaring/roaring64map.hh>
#include <sdsl/int_vector.hpp>

#include <iostream>
#include <iterator>
#include <string>

namespace
{

template <class Bitmap, class Position> void write_roaring(bool with_runs)
{
    Bitmap bitmap;
    for (Position position = 0; std::cin >> position;)
        bitmap.add(position);
    if (with_runs)
        bitmap.runOptimize();
    std::string bytes(bitmap.getSizeInBytes(), '\0');
    bitmap.write(bytes.data());
    std::cout << bytes;
}

template <class Bitmap> void read_roaring()
{
    std::string bytes(std::istreambuf_iterator<char>(std::cin), {});
    Bitmap bitmap = Bitmap::readSafe(bytes.data(), bytes.size());
    for (uint64_t position : bitmap)
        std::cout << position << '\n';
}

void run(const std::string &job)
{
    sdsl::bit_vector bits;
    uint64_t number = 0;
    if (job == "write-sdsl") {
        std::cin >> number;
        for (bits = sdsl::bit_vector(number); std::cin >> number;)
            bits[number] = true;
        bits.serialize(std::cout);
    } else if (job == "read-sdsl") {
        bits.load(std::cin);
        for (std::cout << bits.size() << '\n'; number < bits.size(); number++)
            if (bits[number])
                std::cout << number << '\n';
    } else if (job == "write-roaring64") {
        write_roaring<Roaring64Map, uint64_t>(true);
    } else if (job == "read-roaring64") {
        read_roaring<Roaring64Map>();
    } else if (job == "read-roaring") {
        read_roaring<Roaring>();
    } else {
        write_roaring<Roaring, uint32_t>(job == "write-roaring-runs");
    }
}

} // namespace

int main(int argc, char **argv)
{
    try {
        run(argc == 2 ? argv[1] : "");
        return 0;
    } catch (const std::exception &error) {
        std::cerr << error.what() << '\n';
        return 1;
    }
}
