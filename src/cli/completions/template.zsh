#compdef mcbp-dump
# Completion for zsh, as `mcbp-dump completions zsh` prints it.

# Names may be typed in capitals, as the output has them.
_mcbp_dump_one_of() {
    local expl
    _wanted values expl value compadd -M 'm:{A-Z}={a-z}' - "$@"
}

_mcbp_dump_list_of() {
    compset -P '*,'
    _mcbp_dump_one_of "$@"
}

# The fields of the command that `build` was given.
_mcbp_dump_fields() {
    local word fields suffix expl
    (($words[(I)--reply])) && suffix=:reply
    for word in ${${(L)words[2,CURRENT-1]}//-/_}; do
        case $word$suffix in
@FIELDS@
        esac
        [[ $fields ]] && break
    done
    _wanted fields expl field compadd -S '' - ${=fields}
}

_mcbp-dump() {
    local command=mcbp-dump result=1
    local -a subcommands specs
    subcommands=(
@COMMANDS@
    )
    if ((CURRENT > 2)) && [[ $subcommands[(r)${(b)words[2]}:*] ]]; then
        command=$words[2]
        shift words
        ((CURRENT--))
    fi
@TABLES@
    if [[ $CURRENT == 2 && $command == (mcbp-dump|help) && $PREFIX != -* ]]; then
        _describe command subcommands && result=0
    fi
    _arguments -s -S : $specs || return result
}

if [[ $funcstack[1] == _mcbp-dump ]]; then
    _mcbp-dump "$@"
else
    compdef _mcbp-dump mcbp-dump
fi
