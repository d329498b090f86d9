# Completion for fish, as `mcbp-dump completions fish` prints it.

# Whether the line is for one of these commands, of which mcbp-dump is the main job.
function __mcbp_dump_runs
    set -l second (commandline -opc)[2]
    contains -- "$second" @COMMANDS@; or set second mcbp-dump
    contains -- $second $argv
end

function __mcbp_dump_wants_command
    set -l words (commandline -opc)
    contains -- "$words[2..-1]" '' help
end

# These names, each after the part of a list that has been typed.
function __mcbp_dump_list
    set -l head (commandline -ct | string replace -r -- '^--[\w-]+=' '' | string match -r '.*,')
    printf '%s\n' "$head"$argv
end

# The fields of the command that `build` was given.
function __mcbp_dump_fields
    set -l words (commandline -opc)
    set -l suffix ''
    set -l fields ''
    contains -- --reply $words; and set suffix :reply
    for word in (string lower -- $words[3..-1] | string replace -a -- - _)
        switch "$word$suffix"
@FIELDS@
        end
        test -n "$fields"; and break
    end
    string split -n ' ' -- $fields
end

complete -c mcbp-dump -f
