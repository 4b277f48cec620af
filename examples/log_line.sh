#!/bin/sh
# Prints line N, counted from 1, of a large log file without reading what comes before it:
#
#     log_line.sh FILE N
#
# The index is a vector with a one for each newline. Each run first adds what the file has grown by.
# After the log is rotated, `rankctl delete` its index.
set -eu
file=$1
line=$2
index=lines:$(realpath "$file")

rankctl stat "$index" >/dev/null 2>&1 ||
    rankctl build "$index" /dev/null --match '\n' --expect 10000000000
known=$(rankctl stat "$index" | awk '$1 == "length" { print $2 }')
tail -c +$((known + 1)) "$file" | rankctl append "$index" - --match '\n' --no-gzip --at "$known"

# Line N lies between the newlines that have N - 2 and N - 1 others before them.
start=-1
[ "$line" -eq 1 ] || start=$(rankctl select "$index" $((line - 2)))
end=$(rankctl select "$index" $((line - 1)))
tail -c +$((start + 2)) "$file" | head -c $((end - start))
