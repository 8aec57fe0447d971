/* A solver whose ranks each say where and when they ran.
 *
 *   ranks LOG LEVEL SECONDS X   solves once
 *   ranks LOG LEVEL SECONDS     is a worker
 *
 * The ranks share a sum of whole numbers, so it is right only if all take part, and is the same
 * for any number of them. With SLEEPING it uses no MPI, and every rank makes the whole sum. */
#define _POSIX_C_SOURCE 200809L
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>
#ifndef SLEEPING
#include <mpi.h>
#endif

static int rank, size = 1, level, logged;
static double seconds;

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + t.tv_nsec / 1e9;
}

static void rest(double time) {
    nanosleep(&(struct timespec){(long)time, (long)((time - (long)time) * 1e9)}, NULL);
}

/* The integral of x t^2 over t from 0 to 1, by rectangles. */
static double solve(double x, double start) {
    long cells = 64L << level, sum = 0;
    for (long i = rank; i < cells; i += size) sum += i * i;
    rest(seconds);
    char host[256];
    gethostname(host, sizeof host);
    const char *gpus = getenv("CUDA_VISIBLE_DEVICES");
    dprintf(logged, "{\"level\":%d,\"x\":%.17g,\"size\":%d,\"host\":\"%s\",\"gpus\":\"%s\",\"start\":%.6f,\"end\":%.6f}\n",
            level, x, size, host, gpus ? gpus : "", start, now());
#ifndef SLEEPING
    MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_LONG, MPI_SUM, MPI_COMM_WORLD);
#endif
    return x * sum / cells / cells / cells;
}

/* Hands rank 0's number to all. They sleep meanwhile, since there are more ranks than real cores. */
static double shared(double x) {
#ifndef SLEEPING
    MPI_Request request;
    MPI_Ibcast(&x, 1, MPI_DOUBLE, 0, MPI_COMM_WORLD, &request);
    for (int done; MPI_Test(&request, &done, MPI_STATUS_IGNORE), !done;) rest(0.02);
#endif
    return x;
}

static char *after(char *line, const char *key) { return strstr(line, key) + strlen(key); }

static void serve(void) {
    const double end = -1; /* inputs are positive */
    if (rank > 0) {
        for (double x; (x = shared(0)) != end;) solve(x, now());
        return;
    }
    char *line = NULL;
    for (size_t capacity = 0; getline(&line, &capacity, stdin) > 0; fflush(stdout)) {
        char *next = after(line, "\"x\":");
        printf("{\"id\":%ld,\"outputs\":{\"y\":[", atol(after(line, "\"id\":")));
        for (long n = 0; n < atol(after(line, "\"size\":")); n++) {
            double x = shared(strtod(next + 1, &next));
            printf("%s%.17g", n ? "," : "", solve(x, now()));
        }
        puts("]}}");
    }
    shared(end);
}

int main(int count, char **words) {
    double start = now();
#ifndef SLEEPING
    MPI_Init(&count, &words);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
#endif
    logged = open(words[1], O_WRONLY | O_APPEND | O_CREAT, 0666);
    level = atoi(words[2]);
    seconds = atof(words[3]);
    if (count == 4) {
        serve();
    } else {
        double y = solve(atof(words[4]), start);
        if (rank == 0) printf("y = %.17g\n", y);
    }
#ifndef SLEEPING
    MPI_Finalize();
#endif
    return 0;
}
