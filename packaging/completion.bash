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
    COMPREPLY=()
    [[ ${COMP_WORDS[COMP_CWORD]} != -* ]] || _rankd_offer < <(_rankd_options "${COMP_WORDS[0]}")
}

_rankctl() {
    local program=${COMP_WORDS[0]} previous=${COMP_WORDS[COMP_CWORD - 1]} commands command='' word
    local before='' store=()
    commands=$("$program" --help | sed -n 's/^  \([a-z][a-z-]*\) .*/\1/p')
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        [[ $before != --data ]] || store=(--data "${word/#\~/$HOME}")
        [[ $command || $before == --data ]] || command=$(grep -xFe "$word" <<<"$commands")
        before=$word
    done
    COMPREPLY=()
    if [[ $previous == --format ]]; then
        _rankd_offer < <(printf '%s\n' bits positions raw-lsb raw-msb bytes bed fasta npy sdsl sdsl3 roaring roaring64)
    elif [[ $previous == --layout ]]; then
        _rankd_offer < <(printf '%s\n' succinct fast)
    elif [[ ${COMP_WORDS[COMP_CWORD]} == -* ]]; then
        _rankd_offer < <({ _rankd_options "$program"; _rankd_options "$program" "$command"; } | sort -u)
    elif [[ $previous == --@(data|token-file|tls-ca|windows) || $command == @(backup|restore) ]]; then
        return
    elif [[ ! $command ]]; then
        _rankd_offer <<<"$commands"
    elif [[ $previous == combine ]]; then
        _rankd_offer < <(printf '%s\n' and or xor andnot)
    elif [[ $previous == cluster ]]; then
        _rankd_offer < <(printf '%s\n' status verify rebalance drain forget)
    elif [[ $previous == change ]]; then
        _rankd_offer < <(printf '%s\n' set clear flip)
    elif [[ ($previous == "$command" || $command == @(combine|delete)) && ${COMP_WORDS[*]} != *--server* ]]; then
        _rankd_offer < <("$program" "${store[@]}" --timeout 1 list -- "${COMP_WORDS[COMP_CWORD]}" 2>/dev/null)
    fi
}

complete -o default -F _rankd rankd
complete -o default -F _rankctl rankctl
