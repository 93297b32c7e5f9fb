#!/usr/bin/env bash
# Runs a command under a real Slurm with this machine as its one node:  with-slurm.sh COMMAND...
# The daemons listen on the loopback of private namespaces, and end with them.
set -euo pipefail

[[ $1 == --inside ]] || exec unshare --net --mount --uts --pid --mount-proc --kill-child "$0" --inside "$@"
shift

mount -t tmpfs none /run
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # the resolver wants an address besides 127.0.0.1
mkdir /run/state /run/spool
export SLURM_CONF=/run/slurm.conf
cat >$SLURM_CONF <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/affinity
SelectType=select/cons_tres
StateSaveLocation=/run/state
SlurmdSpoolDir=/run/spool
SlurmctldLogFile=$PWD/slurmctld.log
SlurmdLogFile=$PWD/slurmd.log
SchedulerParameters=batch_sched_delay=0
$(slurmd -C | head -n 1) NodeAddr=127.0.0.1
PartitionName=test Nodes=ALL Default=YES State=UP
CONF
slurmctld -D &>/dev/null &
slurmd -D &>/dev/null &
for _ in {1..100}; do
    [[ $(sinfo --noheader --format=%T 2>/dev/null) != idle ]] || break
    sleep 0.2
done
export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader
"$@"
