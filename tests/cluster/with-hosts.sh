#!/usr/bin/env bash
# Runs a command where mpirun can reach COUNT test hosts, host1 and so on, over TCP:
#
#     with-hosts.sh [--delay RELAY MICROSECONDS] COUNT COMMAND...
#
# Each host is a network namespace on a bridge. It all lies inside private namespaces, and goes
# away with them. The hosts share this machine's cores, so many of them show correctness, not speed.
#
# With --delay, every frame to or from host1 takes that much longer, and each host is bound to one
# core. RELAY is the program build/tests/delay-relay.
set -euo pipefail

self=$(realpath "$0")
if [[ $1 == --enter ]]; then # what mpirun calls in place of ssh
    host=$2
    shift 2
        cpus=$(cat "/run/cpus-of-$host")
    exec ip netns exec "$host" taskset -c "$cpus" unshare --uts sh -c "hostname $host; $*"
fi
[[ $1 == --inside ]] || exec unshare --net --mount --uts --pid --mount-proc --kill-child "$self" --inside "$@"
shift
relay=
if [[ $1 == --delay ]]; then
    relay=$2 microseconds=$3
    shift 3
fi
count=$1
shift
cpus=$(taskset -cp $$ | sed 's/.*: //')
IFS=, read -ra each_cpu <<<"$(python3 -c 'import os; print(*sorted(os.sched_getaffinity(0)), sep=",")')"

mount -t tmpfs none /run
hostname login
printf '127.0.0.1 localhost\n10.77.0.254 login\n' >/run/hosts
ip link set lo up
ip link add switch type bridge
ip address add 10.77.0.254/24 dev switch
ip link set switch up
for ((i = 1; i <= count; i++)); do
    ip netns add host$i
    ip link add port$i type veth peer name eth0 netns host$i
    ip link set port$i master switch up
    ip -n host$i address add 10.77.0.$i/24 dev eth0
    ip -n host$i link set eth0 up
    ip -n host$i link set lo up
    echo "10.77.0.$i host$i" >>/run/hosts
    [[ -z $relay ]] || cpus=${each_cpu[(i - 1) % ${#each_cpu[@]}]}
    echo "$cpus" >/run/cpus-of-host$i
done
if [[ -n $relay ]]; then
    ip link set port1 nomaster
    ip link add relayed type veth peer name uplink
    ip link set relayed up
    ip link set uplink master switch up
    # The relay shares a core with a rank, and must not wait for its turn.
    if chrt --fifo 1 true 2>/dev/null; then priority=(chrt --fifo 1); else priority=(nice -n -20); fi
    "${priority[@]}" "$relay" port1 relayed "$microseconds" &
fi
mount --bind /run/hosts /etc/hosts

ln -s "$self" /run/enter # mpirun splits the agent's command at spaces
export OMPI_MCA_plm_rsh_agent='/run/enter --enter' OMPI_MCA_plm_rsh_no_tree_spawn=1
export OMPI_MCA_pml=ob1 OMPI_MCA_btl=tcp,self
[[ -n $relay && $count -le ${#each_cpu[@]} ]] || export OMPI_MCA_mpi_yield_when_idle=1
export OMPI_MCA_rtc=^hwloc # its daemons would all share one machine's topology file
# The same, as Open MPI 5's launcher calls it.
export PRTE_MCA_plm_ssh_agent=$OMPI_MCA_plm_rsh_agent PRTE_MCA_plm_ssh_no_tree_spawn=1 PRTE_MCA_rtc=^hwloc
"$@"
