# shellcheck shell=bash
# shellcheck disable=SC2154 # the study's files share option, scratch and the node's shape
# The study's folder: creating it, and making sure that a resumed study is the same study.

checksum() {
    cksum <"$1" | tr ' ' '-'
}

setting() {
    printf '    %s: %s,\n' "$(json_string "$1")" "$(json_string "$2")"
}

# Everything that could change a result. Host names are left out, since a job that resumes under
# Slurm gets other nodes of the same kind.
manifest() {
    local name
    printf '{\n  "schema": 1,\n  "kind": "study",\n  "settings": {\n'
    for name in launcher flat progress problem grid shift precond tol iterations repeats quick paper; do
        ! given $name || setting $name "${option[$name]}"
    done
    for name in matrix rhs guess; do
        ! given $name || setting $name "${option[$name]##*/} (checksum $(checksum "${option[$name]}"))"
    done
    ! given solution || setting solution "${option[solution]##*/}"
    [[ ${option[launcher]} != hostfile ]] || setting hosts "${hosts[*]:0:${sizes[-1]}}"
    [[ ${option[launcher]} != simulate ]] || setting platform "checksum $(checksum "$scratch/platform.xml")"
    setting sizes "${sizes[*]}"
    setting accuracy_size "$accuracy_size"
    setting node "$processor; sockets $domains, cores $cores, CPUs $cpus"
    printf '    "program": "checksum %s"\n  }\n}\n' "$(checksum "$pipestab")"
}

open_folder() {
    manifest >"$scratch/study.json"
    if given out; then
        out=${option[out]}
        mkdir -p -- "$out" 2>/dev/null || die "--out: cannot create the folder '$out'"
    else
        out=$(new_results_folder study)
    fi
    out=$(realpath -- "$out")
    [[ -w $out ]] || die "--out: cannot write in '$out'"

    # Status 200 is a lock that is held. Some cluster file systems have no locks; go on without.
    local status=0 name
    exec 9<"$out"
    flock --nonblock --conflict-exit-code 200 9 2>/dev/null || status=$?
    ((status != 200)) || die "another study is running in '$out'"

    if [[ -f $out/study.json ]]; then
        cmp -s "$scratch/study.json" "$out/study.json" ||
            die "'$out' holds a study with other settings (<) than these (>); use another --out." \
                $'\n'"$(diff "$out/study.json" "$scratch/study.json" | grep '^[<>]')"
        say "Resuming the study in $out"
    else
        [[ -z $(find "$out" -mindepth 1 ! -name '*.part' -print -quit) ]] ||
            die "--out: '$out' is neither empty nor a study"
        write_whole "$out/study.json" <"$scratch/study.json"
    fi
    for name in topology.json platform.xml; do
        [[ ! -f $scratch/$name || -f $out/$name ]] || write_whole "$out/$name" <"$scratch/$name"
    done
}
