#!/bin/sh
# Prints line N, counted from 1, of a large log file without reading what comes before it:
#
#     log_line.sh FILE N
#
# The index is a vector with a one for each newline. Each run first adds what the file has grown by.
# A log that was truncated or rotated may have grown past its old size since, so the index's name
# has a checksum of the first and the last bytes that it covers. If that no longer fits, it starts
# anew.
set -eu
file=$1
line=$2
path=$(realpath -e "$file")
tag=$(echo "$path" | cksum | cut -d ' ' -f 1) # It keeps all of the file's names in one shard.
prefix="lines:{$tag}$path:"

# The name of the index of the file's first $1 bytes.
name_for() {
    sample=$(($1 < 4096 ? $1 : 4096))
    sum=$({ head -c $sample "$file"; tail -c +$(($1 - sample + 1)) "$file" | head -c $sample; } | cksum)
    echo "$prefix$1:${sum%% *}"
}

length_of() {
    rankctl stat "$1" | awk '$1 == "length" { print $2 }'
}

index=$(rankctl list "$prefix" | head -n 1)
if [ "$index" ] && [ "$index" != "$(name_for "$(length_of "$index")")" ]; then
    rankctl delete "$index"
    index=
fi
if [ ! "$index" ]; then
    index=$(name_for 0)
    rankctl build "$index" /dev/null --match '\n' --expect 10000000000
fi
known=$(length_of "$index")
tail -c +$((known + 1)) "$file" | rankctl append "$index" - --match '\n' --no-gzip --at "$known"
grown=$(name_for "$(length_of "$index")")
rankctl rename "$index" "$grown"

# Line N lies between the newlines that have N - 2 and N - 1 others before them.
start=-1
[ "$line" -eq 1 ] || start=$(rankctl select "$grown" $((line - 2)))
end=$(rankctl select "$grown" $((line - 1)))
tail -c +$((start + 2)) "$file" | head -c $((end - start))
