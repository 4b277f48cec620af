"""FASTA, --split and --windows, against bedtools."""
import subprocess

import pytest

SIZES = {"chr1": 300_000, "chr10": 70_001, "chr2": 9, "chrX": 150_000}


def bedtools(*words):
    return subprocess.run(["bedtools", *words], capture_output=True, check=True, text=True).stdout


def fields(text):
    return [line.split("\t") for line in text.splitlines() if line[0] != "#"]


def random_intervals(rng, count, longest):
    for chrom in rng.choice(list(SIZES), count):
        start = rng.integers(SIZES[chrom])
        yield f"{chrom}\t{start}\t{min(start + rng.integers(1, longest), SIZES[chrom])}\n"


@pytest.fixture
def windows(tmp_path, rng):
    (tmp_path / "windows.bed").write_text("".join(random_intervals(rng, 300, 20_000)))
    return tmp_path / "windows.bed"


def test_gc_counts_equal_bedtools_nuc(daemon, tmp_path, rng, windows):
    genome = tmp_path / "genome.fa"
    with genome.open("w") as file:
        for chrom, size in SIZES.items():
            letters = "".join(rng.choice(list("ACGTacgtN"), size))
            file.write(f">{chrom} GC-rich\n")
            file.writelines(letters[at : at + 61] + "\n" for at in range(0, size, 61))
    built = daemon.json("build", "gc/", genome, "--format", "fasta", "--match", "GCgc", "--split")
    assert {vector["name"][3:]: vector["length"] for vector in built} == SIZES
    ours = daemon.run("count", "gc/", "--windows", windows).stdout.decode()
    theirs = fields(bedtools("nuc", "-fi", genome, "-bed", windows))
    assert fields(ours) == [[*row[:3], str(int(row[6]) + int(row[7]))] for row in theirs]
    one = daemon.json("build", "one", genome, "--match", "GCgc", "--chrom", "chr10")
    assert one == {**built[1], "name": "one"}
    assert "lower case" in daemon.run("build", "GC/", genome, "--match", "GC", "--split").err


def test_a_mask_equals_bedtools_coverage(daemon, tmp_path, rng, windows):
    mask = tmp_path / "mask.bed"
    mask.write_text("".join(random_intervals(rng, 2000, 300)))
    daemon.run("build", "mask/", mask, "--split")
    ours = daemon.json("count", "mask/", "--windows", windows)
    theirs = fields(bedtools("coverage", "-a", windows, "-b", mask))
    assert [list(map(str, w.values())) for w in ours] == [[*row[:3], row[4]] for row in theirs]


@pytest.mark.slow
def test_more_intervals_than_fit_in_memory(daemon, rng):
    starts = 3 * rng.permutation(2_200_000)
    text = "".join(f"chr{start % 2}\t{start}\t{start + 2}\n" for start in starts.tolist())
    built = daemon.json("build", "", "-", "--split", stdin=text.encode())
    assert sorted((v["name"], v["ones"]) for v in built) == [(f"chr{i}", 2_200_000) for i in (0, 1)]


def test_windows_without_a_vector(daemon):
    daemon.run("build", "m/", "-", "--split", stdin=b"chr1 2 5\n")
    done = daemon.run("count", "m/", "--windows", "-", stdin=b"chr1\t0\t99\tgene\nchrM\t0\t5\n")
    assert done.stdout == b"chr1\t0\t99\tgene\t3\nchrM\t0\t5\t0\n" and "m/chrM" in done.err
    assert "m/1" in daemon.refused("count", "m/", "--windows", "-", stdin=b"1\t0\t5\n")
    assert "--split" in daemon.refused("count", "x", "--windows", "-", stdin=b"chr1\t0\t5\n")


@pytest.mark.parametrize(
    "data, options, cause",
    [
        (b">a\nAC\n>b\nGT\n", ["--format", "fasta", "--match", "G"], "--split"),
        (b">a\nAC\n>a\nGT\n", ["--match", "G", "--split"], "second sequence"),
        (b">a\nAC\n>b\nG7\n", ["--match", "G", "--split"], "line 4"),
        (b">a\nAC\n", ["--match", "G", "--chrom", "b"], "no sequence"),
        (b"AC\n", ["--format", "fasta", "--match", "G"], "line 1"),
        (b">a\nAC\n", [], "--match"),
        (b"chr1\t1\t2\nchr2\t1\tx\n", ["--split"], "line 2"),
        (b"##fileformat=VCFv4.2\nchr1\t5\t7\tA\tC\n", [], "bcftools"),
    ],
)
def test_a_bad_genome_file_stores_nothing(shared, data, options, cause):
    assert cause in shared.refused("build", "v", "-", *options, stdin=data)
    assert shared.json("list") == []


def test_a_split_says_how_far_it_got(daemon):
    daemon.run("build", "chr2", "-", stdin=b"7")
    error = daemon.refused("build", "", "-", "--split", stdin=b"chr1 1 2\nchr2 1 2\n")
    assert "already exists" in error and "first 1 " in error
    assert daemon.ones("chr2") == (8, [7])
