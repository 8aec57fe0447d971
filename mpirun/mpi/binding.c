//go:build !nompi

#include "binding.h"

#include <signal.h>

struct handlers {
	struct sigaction action[NSIG];
	int known[NSIG];
};

static void save_handlers(struct handlers *saved) {
	for (int sig = 1; sig < NSIG; sig++)
		saved->known[sig] = sigaction(sig, NULL, &saved->action[sig]) == 0;
}

// MPICH takes SIGUSR1 with a handler that lacks SA_ONSTACK, which crashes Go.
static void restore_handlers(const struct handlers *saved) {
	for (int sig = 1; sig < NSIG; sig++)
		if (saved->known[sig] && saved->action[sig].sa_handler != SIG_DFL)
			sigaction(sig, &saved->action[sig], NULL);
}

int mlmc_init(mlmc_handle *world) {
	struct handlers saved;
	int provided;
	save_handlers(&saved);
	int code = MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
	restore_handlers(&saved);
	if (code != MPI_SUCCESS)
		return code;
	*world = MPI_Comm_c2f(MPI_COMM_WORLD);
	// MPI 4 raises errors that belong to no communicator on MPI_COMM_SELF.
	code = MPI_Comm_set_errhandler(MPI_COMM_SELF, MPI_ERRORS_RETURN);
	if (code != MPI_SUCCESS)
		return code;
	return MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
}

int mlmc_finalize(void) {
	struct handlers saved;
	save_handlers(&saved);
	int code = MPI_Finalize();
	restore_handlers(&saved);
	return code;
}

void mlmc_abort(int code) { MPI_Abort(MPI_COMM_WORLD, code); }

int mlmc_position(mlmc_handle comm, int *rank, int *size) {
	int code = MPI_Comm_rank(MPI_Comm_f2c(comm), rank);
	return code != MPI_SUCCESS ? code : MPI_Comm_size(MPI_Comm_f2c(comm), size);
}

// Equal keys keep the ranks in their order.
int mlmc_split(mlmc_handle comm, int member, mlmc_handle *sub) {
	MPI_Comm made = MPI_COMM_NULL;
	int code = MPI_Comm_split(MPI_Comm_f2c(comm), member ? 0 : MPI_UNDEFINED, 0, &made);
	*sub = MPI_Comm_c2f(made);
	return code;
}

int mlmc_split_node(mlmc_handle comm, mlmc_handle *sub) {
	MPI_Comm made = MPI_COMM_NULL;
	int code = MPI_Comm_split_type(MPI_Comm_f2c(comm), MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &made);
	*sub = MPI_Comm_c2f(made);
	return code;
}

int mlmc_free(mlmc_handle comm) {
	MPI_Comm freed = MPI_Comm_f2c(comm);
	return freed == MPI_COMM_WORLD ? MPI_SUCCESS : MPI_Comm_free(&freed);
}

static int hand_over(int code, const MPI_Request *started, mlmc_handle *request) {
	if (code == MPI_SUCCESS)
		*request = MPI_Request_c2f(*started);
	return code;
}

int mlmc_ibarrier(mlmc_handle comm, mlmc_handle *request) {
	MPI_Request started;
	return hand_over(MPI_Ibarrier(MPI_Comm_f2c(comm), &started), &started, request);
}

int mlmc_ibcast(mlmc_handle comm, void *data, int bytes, mlmc_handle *request) {
	MPI_Request started;
	int code = MPI_Ibcast(data, bytes, MPI_BYTE, 0, MPI_Comm_f2c(comm), &started);
	return hand_over(code, &started, request);
}

int mlmc_iallreduce(mlmc_handle comm, void *values, int count, enum mlmc_reduction how, mlmc_handle *request) {
	MPI_Request started;
	MPI_Op op = how == MLMC_SUM ? MPI_SUM : MPI_MAX;
	int code = MPI_Iallreduce(MPI_IN_PLACE, values, count, MPI_INT64_T, op, MPI_Comm_f2c(comm), &started);
	return hand_over(code, &started, request);
}

int mlmc_igatherv(mlmc_handle comm, void *mine, int bytes, void *all, int *counts, int *offsets, mlmc_handle *request) {
	MPI_Request started;
	int code = MPI_Igatherv(mine, bytes, MPI_BYTE, all, counts, offsets, MPI_BYTE, 0, MPI_Comm_f2c(comm), &started);
	return hand_over(code, &started, request);
}

int mlmc_isend(mlmc_handle comm, int to, void *data, int bytes, mlmc_handle *request) {
	MPI_Request started;
	return hand_over(MPI_Isend(data, bytes, MPI_BYTE, to, 0, MPI_Comm_f2c(comm), &started), &started, request);
}

// Open MPI looks before it makes progress, so a message shows on the second look.
int mlmc_probe(mlmc_handle comm, int *from, int *bytes) {
	MPI_Status status;
	int found = 0, code = MPI_SUCCESS;
	*bytes = 0;
	for (int look = 0; look < 2 && !found && code == MPI_SUCCESS; look++)
		code = MPI_Iprobe(MPI_ANY_SOURCE, 0, MPI_Comm_f2c(comm), &found, &status);
	if (code != MPI_SUCCESS || !found)
		return code;
	*from = status.MPI_SOURCE;
	return MPI_Get_count(&status, MPI_BYTE, bytes);
}

int mlmc_recv(mlmc_handle comm, int from, void *data, int bytes) {
	return MPI_Recv(data, bytes, MPI_BYTE, from, 0, MPI_Comm_f2c(comm), MPI_STATUS_IGNORE);
}

int mlmc_poll(mlmc_handle request, double seconds, int *done) {
	MPI_Request pending = MPI_Request_f2c(request);
	double deadline = MPI_Wtime() + seconds;
	int code;
	do
		code = MPI_Test(&pending, done, MPI_STATUS_IGNORE);
	while (code == MPI_SUCCESS && !*done && MPI_Wtime() < deadline);
	return code;
}
