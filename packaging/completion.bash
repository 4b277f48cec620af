# shellcheck shell=bash
# Completion for rankctl and rankd. Commands and options come from the programs' own help.

# Offers those lines of standard input that start with the word at the cursor.
_rankd_offer() {
    local line quoted
    COMPREPLY=()
    while IFS= read -r line; do
        [[ $line == "${COMP_WORDS[COMP_CWORD]}"* ]] || continue
        printf -v quoted %q "$line" # A vector's name must never run as a command.
        COMPREPLY+=("$quoted")
    done
}

_rankd_options() {
    "$@" --help 2>/dev/null | sed -n 's/^  \(--[a-z-]*\).*/\1/p'
}

_rankd() {
    local previous=${COMP_WORDS[COMP_CWORD - 1]}
    COMPREPLY=()
    if [[ $previous == --log-level ]]; then
        _rankd_offer < <(printf '%s\n' error warn info debug)
    elif [[ $previous == --kernel ]]; then
        _rankd_offer < <(printf '%s\n' auto portable avx2 avx512)
    elif [[ ${COMP_WORDS[COMP_CWORD]} == -* ]]; then
        _rankd_offer < <(_rankd_options "${COMP_WORDS[0]}")
    fi
}

# _rankctl_wants_name COMMAND USAGE PREVIOUS: whether a vector's name belongs at the cursor.
_rankctl_wants_name() {
    [[ $1 == @(combine|delete|derive|ones) ]] ||
        [[ $1 == change && $3 == @(set|clear|flip) ]] ||
        [[ $3 == "$1" && $2 == ?(\[)@(NAME|OLD|EXPR|PREFIX)* ]]
}

_rankctl() {
    local program=${COMP_WORDS[0]} previous=${COMP_WORDS[COMP_CWORD - 1]} commands command='' word
    local before='' store=() help usage
    help=$("$program" --help)
    commands=$(sed -n 's/^  \([a-z][a-z-]*\).*/\1/p' <<<"$help")
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        [[ $before != --data ]] || store=(--data "${word/#\~/$HOME}")
        [[ $command || $before == --data ]] || command=$(grep -xFe "$word" <<<"$commands")
        before=$word
    done
    usage=$(sed -n "s/^  $command \([^ ]\)/\1/p" <<<"$help")
    COMPREPLY=()
    if [[ $previous == --format ]]; then
        _rankd_offer < <(printf '%s\n' bits positions raw-lsb raw-msb bytes bed fasta npy sdsl sdsl3 roaring roaring64)
    elif [[ $previous == --layout ]]; then
        _rankd_offer < <(printf '%s\n' succinct fast)
    elif [[ ${COMP_WORDS[COMP_CWORD]} == -* ]]; then
        _rankd_offer < <({ _rankd_options "$program"; _rankd_options "$program" "$command"; } | sort -u)
    elif [[ $previous == --@(data|token-file|tls-ca|windows) ]]; then
        return # Bash offers files.
    elif [[ ! $command ]]; then
        _rankd_offer <<<"$commands"
    elif [[ $previous == "$command" && $usage == [[:lower:]]* ]]; then
        _rankd_offer < <(grep -o '[[:lower:]]\+' <<<"$usage") # Such as and|or|xor|andnot.
    elif _rankctl_wants_name "$command" "$usage" "$previous" && [[ ${COMP_WORDS[*]} != *--server* ]]; then
        _rankd_offer < <("$program" "${store[@]}" --timeout 1 list -- "${COMP_WORDS[COMP_CWORD]}" 2>/dev/null)
    fi
}

complete -o default -F _rankd rankd
complete -o default -F _rankctl rankctl
