#!/usr/bin/env bash
# nodes.sh [NODES [CORES]] -- COMMAND...: runs a command on the login node of a throw-away Slurm
# with NODES (6) nodes, node1 and so on, of CORES (8) cores. It needs root, and exits as the command.
#
# The nodes are namespaces of this machine on a private network. Their cores, memory and GPUs are
# only declared: Slurm hands them out, and nothing holds a process to them.
#
#   NODES_THREADS  threads of a core (1)
#   NODES_MEMORY   MiB of a node (16000), of which a job gets its cores' share unless it asks
#   NODES_GPUS     GPUs of a node (2)
#   NODES_CONF     more lines for slurm.conf
#   NODES_SHARED   a folder for all nodes (a new one, which is removed at the end)
#
# Each node has its own /dev/shm and /tmp. Of this machine's /tmp it sees the folders that hold
# NODES_SHARED, the working folder, this script and the command. The command also gets NODES_SSH,
# a program that enters a node as ssh would, and NODES_LOGS, the folder of the daemons' logs.
set -euo pipefail

self=$(realpath "$0")
state=/run/nodes
# The addresses are from the range that is reserved for documentation.
network=192.0.2
PATH=$PATH:/usr/sbin:/sbin

fail() {
	echo "$0: $1" >&2
	exit 2
}

# Everything lives in one PID namespace, and so ends with the first process there.
isolate() {
	local nodes=6 cores=8 number program
	[[ ${1:---} == -- ]] || { nodes=$1 && shift; }
	[[ ${1:---} == -- ]] || { cores=$1 && shift; }
	[[ ${1:-} == -- && $# -gt 1 ]] || fail "usage: nodes.sh [NODES [CORES]] -- COMMAND..."
	shift
	export NODES_THREADS=${NODES_THREADS:-1} NODES_MEMORY=${NODES_MEMORY:-16000} NODES_GPUS=${NODES_GPUS:-2}
	for number in "$nodes" "$cores" "$NODES_THREADS" "$NODES_MEMORY"; do
		[[ $number =~ ^[1-9][0-9]*$ ]] || fail "\"$number\" is not a positive whole number"
	done
	[[ $NODES_GPUS =~ ^(0|[1-9][0-9]*)$ ]] || fail "NODES_GPUS is not a whole number"
	((nodes < 254)) || fail "the network has room for 253 nodes"
	((EUID == 0)) || fail "only root can start Slurm's daemons and make namespaces"
	for program in ip munged slurmctld slurmd sinfo; do
		command -v "$program" >/dev/null || fail "$program is missing; scripts/dependencies.sh cluster installs it"
	done

	made='' inside=''
	trap '[[ -z $inside ]] || { kill -KILL "$inside" && wait "$inside"; } 2>/dev/null || :; rm -rf "$made"' EXIT
	[[ -n ${NODES_SHARED:-} ]] || made=$(mktemp -d -t nodes-XXXXXX)
	NODES_SHARED=$(realpath -e "${NODES_SHARED:-$made}")
	export NODES_SHARED
	# A shell starts its background jobs deaf to Ctrl-C, which every Slurm job would inherit.
	env --default-signal=INT,QUIT setpriv --pdeathsig KILL \
		unshare --net --uts --ipc --pid --fork --kill-child --mount-proc "$self" --login "$nodes" "$cores" "$@" <&0 &
	inside=$!
	local code=0
	wait "$inside" || code=$?
	inside=
	exit "$code"
}

# It needs neither systemd nor cgroups. A requeued job waits for its credential to expire.
configure() {
	local nodes=$1 cores=$2 gpu gres='' cgroups=disabled
	for ((gpu = 0; gpu < NODES_GPUS; gpu++)); do
		mknod "$state/gpu$gpu" c 1 3
		echo "Name=gpu File=$state/gpu$gpu" >>"$state/gres.conf"
		gres=Gres=gpu:$NODES_GPUS
	done
	# Older versions insist on a cgroup plugin, and leave this one unused.
	[[ $(slurmd -V) != *" 2"[23].* ]] || cgroups=cgroup/v1
	echo "CgroupPlugin=$cgroups" >"$state/cgroup.conf"
	cat >"$SLURM_CONF" <<-END
		ClusterName=test
		SlurmctldHost=login
		SlurmUser=root
		AuthType=auth/munge
		AuthInfo=socket=$state/munge.socket,cred_expire=10
		StateSaveLocation=$state/saved
		SlurmdSpoolDir=$state/spool-%n
		SlurmctldPidFile=$state/slurmctld.pid
		SlurmdPidFile=$state/%n.pid
		ProctrackType=proctrack/linuxproc
		TaskPlugin=task/none
		SelectType=select/cons_tres
		SelectTypeParameters=CR_Core_Memory
		DefMemPerCPU=$((NODES_MEMORY / cores / NODES_THREADS))
		GresTypes=gpu
		SlurmdParameters=config_overrides
		ReturnToService=2
		MessageTimeout=30
		MailProg=/bin/true
		SchedulerParameters=sched_interval=1,batch_sched_delay=0
		NodeName=DEFAULT Sockets=1 CoresPerSocket=$cores ThreadsPerCore=$NODES_THREADS RealMemory=$NODES_MEMORY
		NodeName=node[1-$nodes] $gres
		PartitionName=DEFAULT Nodes=ALL State=UP
		PartitionName=main Default=YES
		${NODES_CONF:-}
	END
}

connect() {
	local nodes=$1 i
	printf '127.0.0.1 localhost\n%s login\n' "$network.254" >"$state/hosts"
	ip -batch - <<-END
		link set lo up
		link add name switch up type bridge
		address add $network.254/24 dev switch
	END
	for ((i = 1; i <= nodes; i++)); do
		echo "$network.$i node$i" >>"$state/hosts"
		ip -batch - <<-END
			netns add node$i
			link add name port$i up master switch type veth peer name eth0 netns node$i
		END
		ip -netns "node$i" -batch - <<-END
			link set lo up
			link set eth0 addrgenmode none
			link set eth0 up
			address add $network.$i/24 dev eth0
		END
	done
	mount --bind "$state/hosts" /etc/hosts
	# MPICH looks for the interfaces in /sys.
	mount -t sysfs sysfs /sys
	cat >"$NODES_SSH" <<-END
		#!/bin/sh
		while [ "\${1#-}" != "\$1" ]; do shift; done
		node=\$1
		shift
		exec nsenter --net --uts --mount --root --wd --target "\$(cat "$state/\$node.pid")" sh -c "\$*"
	END
	chmod +x "$NODES_SSH"
}

# await WHAT CHECK...: waits for a daemon, and shows the logs if it does not come.
await() {
	local what=$1 deadline=$((SECONDS + 60))
	shift
	until "$@"; do
		((SECONDS < deadline)) || { tail -n 8 "$NODES_LOGS"/* >&2; fail "$what did not start"; }
		sleep 0.1
	done
}

listens() { [[ -n $(ss -Hltn "sport = $1") ]]; }
idle() { [[ $(sinfo --noheader --partition=main --format='%D %T' 2>/dev/null) == "$1 idle" ]]; }

login() {
	local nodes=$1 cores=$2 i
	shift 2
	(($$ == 1)) || fail "--login is for the script's own use"
	# This may itself run in a job of another Slurm.
	unset "${!SLURM_@}" "${!SBATCH_@}" "${!SRUN_@}" "${!SALLOC_@}"
	export SLURM_CONF=$state/slurm.conf NODES_LOGS=$state/logs NODES_SSH=$state/ssh
	hostname login
	mount -t tmpfs -o mode=755 run /run
	mount -t tmpfs shm /dev/shm
	mkdir -p "$NODES_LOGS"
	configure "$nodes" "$cores"
	connect "$nodes"

	mungekey --create --keyfile "$state/munge.key"
	setsid munged --foreground --key-file "$state/munge.key" --socket "$state/munge.socket" \
		--pid-file "$state/munge.pid" --seed-file "$state/munge.seed" &>"$NODES_LOGS/munged" &
	await munged test -S "$state/munge.socket"
	setsid slurmctld -D -c &>"$NODES_LOGS/slurmctld" &
	await slurmctld listens 6817
	for ((i = 1; i <= nodes; i++)); do
		setsid ip netns exec "node$i" unshare --uts "$self" --node "node$i" \
			"$NODES_SHARED" "$(pwd -P)" "$self" "$(realpath -m "$(command -v "$1" || echo /)")" &>"$NODES_LOGS/node$i" &
	done
	await "a node" idle "$nodes"

	# Ranks share the few real cores instead of binding to them. Open MPI's talk over TCP between nodes.
	# MPICH's use System V memory even there, since over UCX's TCP it often hangs in MPI_Finalize.
	export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader,tcp \
		OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_hwloc_base_binding_policy=none \
		PRTE_MCA_hwloc_default_binding_policy=none UCX_TLS=self,sysv
	unset OMPI_MCA_oob_tcp_if_include TMPDIR
	# The shell stays, to collect the orphans.
	"$@" || exit
}

# node NAME PATH...: becomes a node's slurmd. Those paths that are under /tmp stay within reach.
node() {
	local name=$1 tmp=$state/tmp-$1 path top
	shift
	hostname "$name"
	mkdir -m 1777 "$tmp"
	mkdir "$state/spool-$name"
	for path; do
		[[ $path == /tmp/* ]] || continue
		top=${path#/tmp/} && top=${top%%/*}
		[[ ! -e $tmp/$top ]] || continue
		if [[ -d /tmp/$top ]]; then mkdir "$tmp/$top"; else touch "$tmp/$top"; fi
		mount --rbind "/tmp/$top" "$tmp/$top"
	done
	mount --rbind "$tmp" /tmp
	mount -t tmpfs shm /dev/shm
	exec slurmd -D -N "$name"
}

case ${1:-} in
--login) login "${@:2}" ;;
--node) node "${@:2}" ;;
*) isolate "$@" ;;
esac
