# Completion for bash, as `mcbp-dump completions bash` prints it.

# Adds the options of $command to $options. Sets $takes and $words if $1, an option or "operand", takes a value.
_mcbp_dump_look_up() {
@TABLES@
}

# Sets $fields to those of the command that `build` was given before the word that is being typed.
_mcbp_dump_fields() {
    local word reply=
    [[ " ${COMP_WORDS[*]} " == *" --reply "* ]] && reply=:reply
    for word in $(tr '[:upper:]-' '[:lower:]_' <<<"${COMP_WORDS[*]:2:COMP_CWORD-2}"); do
        case $word$reply in
@FIELDS@
        esac
        [[ $fields ]] && break
    done
}

_mcbp_dump() {
    local commands='@COMMANDS@' command=mcbp-dump options= takes= words= head= fields= word
    local typed=${2-${COMP_WORDS[COMP_CWORD]}} before=${COMP_WORDS[COMP_CWORD-1]}
    COMPREPLY=()
    if ((COMP_CWORD > 1)) && [[ " $commands " == *" ${COMP_WORDS[1]} "* ]]; then
        command=${COMP_WORDS[1]}
    fi

    # bash makes three words of --option=value.
    if [[ ${COMP_WORDS[COMP_CWORD]} == = ]]; then
        before+== typed=${typed#=}
    elif [[ $before == = ]]; then
        before=${COMP_WORDS[COMP_CWORD-2]}=
    fi
    _mcbp_dump_look_up "$before"
    [[ $command == build ]] && _mcbp_dump_fields
    if [[ $takes ]]; then
        :
    elif [[ $typed == -* ]]; then
        COMPREPLY=($(compgen -W "$options" -- "$typed"))
    elif [[ $command == help ]]; then
        takes=one words=$commands
    elif [[ $fields ]]; then
        [[ $before == *= ]] || takes=fields
    else
        _mcbp_dump_look_up operand
        ((COMP_CWORD > 1)) || COMPREPLY=($(compgen -W "$commands" -- "$typed"))
    fi

    case $takes in
        files)
            compopt -o filenames 2>/dev/null
            while IFS= read -r word; do COMPREPLY+=("$word"); done < <(compgen -f -- "$typed")
            ;;
        fields)
            compopt -o nospace 2>/dev/null
            read -ra fields <<<"$fields"
            for word in "${fields[@]}"; do
                [[ $word == "$typed"* ]] && COMPREPLY+=("$word")
            done
            ;;
        one|list)
            [[ $takes == list && $typed == *,* ]] && head=${typed%,*},
            typed=$(tr '[:upper:]' '[:lower:]' <<<"${typed#"$head"}")
            COMPREPLY=($(compgen -P "$head" -W "$words" -- "$typed"))
            ;;
    esac
    return 0
}

complete -F _mcbp_dump mcbp-dump
