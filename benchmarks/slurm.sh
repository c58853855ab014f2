#!/usr/bin/env bash
# Starts a one-node Slurm, runs a sweep of several jobs through it, compares it with a local run, and stops it.
# Needs root, Debian's slurm-wlm, munge and iproute2, and relia with its 'slurm' extra on the PATH.
# It runs in namespaces of its own: loopback is the only network, and this machine's /etc/slurm is not touched.
set -euo pipefail
if [ "${1:-}" != inside ]; then
    exec unshare --net --mount --uts "$0" inside
fi
ip link set lo up
# Name lookups skip a family that has no address but the usual loopback one.
ip address add 127.0.0.2/8 dev lo
hostname localhost

home=$(mktemp -d)
daemons=()
stop() {
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$home"
}
trap stop EXIT
chmod 755 "$home"
mkdir "$home"/{etc,state,spool}
# Snakemake's executor does not pass SLURM_CONF on, so the file must be in the usual place.
mount --bind "$home/etc" /etc/slurm
echo "CgroupPlugin=cgroup/v1" >/etc/slurm/cgroup.conf
cat >/etc/slurm/slurm.conf <<CONF
ClusterName=relia
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$home/munge.socket
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=16000
PartitionName=main Nodes=localhost Default=YES State=UP
CONF

mungekey --create --keyfile "$home/munge.key"
munged --foreground --force --key-file "$home/munge.key" --socket "$home/munge.socket" \
    --pid-file "$home/munge.pid" --seed-file "$home/munge.seed" 2>"$home/munged.log" &
daemons+=($!)
sleep 1
for daemon in slurmctld slurmd; do
    "$daemon" -D >"$home/$daemon.log" 2>&1 &
    daemons+=($!)
done
timeout 30 sh -c 'until sinfo -h -o %t 2>/dev/null | grep -qx idle; do sleep 1; done' || {
    tail "$home"/*.log
    exit 1
}

for place in local cluster; do
    relia init --empty "$home/$place"
    cat >"$home/$place/config/studies/sweep.yaml" <<STUDY
model: data-link
sweep: {Lk: {from: 1e-8, to: 1e-2, points: 60000, scale: log}}
times: [500 h]
measures: [mttf, reliability(500 h)]
plots: [mttf]
STUDY
done
(cd "$home/local" && snakemake --cores all --quiet all)
(cd "$home/cluster" && timeout -k 10 600 snakemake --profile workflow/profiles/slurm)

jobs=$(grep -c "_slurm_rpc_submit_batch_job" "$home/slurmctld.log")
echo "Slurm ran $jobs jobs."
test "$jobs" -ge 4
python - "$home" <<'PYTHON'
import sys

import relia

local, cluster = (relia.read_results(f"{sys.argv[1]}/{place}/results/sweep") for place in ("local", "cluster"))
assert local.summary.equals(cluster.summary) and local.curves.equals(cluster.curves)
print(f"All {len(local.summary):,} results are equal.")
PYTHON
