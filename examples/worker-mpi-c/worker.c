/* Solves -div(k grad u) = 1 on the unit square, with k = exp(a x + b y) and u = 0 on the boundary, and returns the
 * mean of u. Each rank holds a strip of the mesh's rows, and all take part in one run of conjugate gradients.
 *
 * Only rank 0 reads and writes. A request has no spaces and a fixed layout, so it needs no JSON library. */
#define _POSIX_C_SOURCE 200809L
#include <math.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static const double TOLERANCE = 1e-10; /* of the residual's norm, relative to the first */

/* A rank's rows of inner nodes. Its arrays have a frame of one node, which is the boundary or a neighbour's row. */
typedef struct {
    int cells, width, first, rows, below, above;
} Strip;

/* A solve with 0 cells tells the ranks to exit. */
typedef struct {
    double cells, a, b;
} Order;

static void fail(const char *why, const char *what) {
    fprintf(stderr, "%s %s\n", why, what);
    MPI_Abort(MPI_COMM_WORLD, 1);
}

static double *zeros(size_t count) {
    double *values = calloc(count, sizeof *values);
    if (!values) fail("there is no memory for", "the mesh");
    return values;
}

static Strip divide(int cells) {
    int rank, ranks, rows = cells - 1;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    Strip s = {.cells = cells, .width = cells + 1, .below = MPI_PROC_NULL, .above = MPI_PROC_NULL};
    int strips = ranks < rows ? ranks : rows;
    if (rank < strips) {
        s.first = rank * rows / strips;
        s.rows = (rank + 1) * rows / strips - s.first;
        if (rank > 0) s.below = rank - 1;
        if (rank < strips - 1) s.above = rank + 1;
    }
    return s;
}

static void exchange_halos(Strip s, double *u) {
    double *bottom = u + s.width, *top = u + (size_t)s.rows * s.width;
    MPI_Sendrecv(top, s.width, MPI_DOUBLE, s.above, 0, u, s.width, MPI_DOUBLE, s.below, 0, MPI_COMM_WORLD,
                 MPI_STATUS_IGNORE);
    MPI_Sendrecv(bottom, s.width, MPI_DOUBLE, s.below, 0, top + s.width, s.width, MPI_DOUBLE, s.above, 0,
                 MPI_COMM_WORLD, MPI_STATUS_IGNORE);
}

/* The ranks share the sums of their rows, which each then adds in the same order. So the result has the same bits on
 * any number of ranks, which a reduction of one number would not give. */
static double dot(Strip s, const double *u, const double *v) {
    double sums[s.cells - 1], total = 0;
    memset(sums, 0, sizeof sums);
    for (size_t j = 1; j <= (size_t)s.rows; j++)
        for (size_t n = j * s.width + 1; n < j * s.width + s.cells; n++) sums[s.first + j - 1] += u[n] * v[n];
    MPI_Allreduce(MPI_IN_PLACE, sums, s.cells - 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    for (int j = 0; j < s.cells - 1; j++) total += sums[j];
    return total;
}

/* The five-point operator, times the square of the cell size. east[n] and north[n] are k half a cell from node n. */
static void apply(Strip s, const double *east, const double *north, double *u, double *result) {
    exchange_halos(s, u);
    for (size_t j = 1, w = s.width; j <= (size_t)s.rows; j++)
        for (size_t n = j * w + 1; n < j * w + s.cells; n++)
            result[n] = east[n] * (u[n] - u[n + 1]) + east[n - 1] * (u[n] - u[n - 1]) +
                        north[n] * (u[n] - u[n + w]) + north[n - w] * (u[n] - u[n - w]);
}

/* Returns NaN, which fails the sample, if the iteration does not converge. */
static double solve(Order order) {
    Strip s = divide((int)order.cells);
    size_t size = (size_t)(s.rows + 2) * s.width;
    double h = 1.0 / s.cells, *east = zeros(7 * size), *north = east + size, *load = north + size, *u = load + size;
    double *residual = u + size, *direction = residual + size, *image = direction + size;
    for (size_t n = 0; n < size; n++) {
        int i = n % s.width, j = n / s.width;
        double x = i * h, y = (s.first + j) * h;
        east[n] = exp(order.a * (x + h / 2) + order.b * y);
        north[n] = exp(order.a * x + order.b * (y + h / 2));
        if (i > 0 && i < s.cells && j > 0 && j <= s.rows) load[n] = residual[n] = direction[n] = h * h;
    }
    double square = dot(s, residual, residual), goal = TOLERANCE * TOLERANCE * square;
    for (int iteration = 0; square > goal && iteration < 100 * s.cells; iteration++) {
        apply(s, east, north, direction, image);
        double step = square / dot(s, direction, image), previous = square;
        for (size_t n = 0; n < size; n++) {
            u[n] += step * direction[n];
            residual[n] -= step * image[n];
        }
        square = dot(s, residual, residual);
        for (size_t n = 0; n < size; n++) direction[n] = residual[n] + square / previous * direction[n];
    }
    double mean = dot(s, u, load);
    free(east);
    return square <= goal ? mean : NAN;
}

/* Gives all ranks rank 0's order. A blocking call would spin between requests, on cores that other solves may have. */
static Order broadcast(Order order) {
    MPI_Request request;
    MPI_Ibcast(&order, sizeof order, MPI_BYTE, 0, MPI_COMM_WORLD, &request);
    struct timespec pause = {.tv_nsec = 10000};
    for (int done;;) {
        MPI_Test(&request, &done, MPI_STATUS_IGNORE);
        if (done) return order;
        nanosleep(&pause, NULL);
        if (pause.tv_nsec < 1000000) pause.tv_nsec *= 2;
    }
}

static char *after(char *line, const char *key) {
    char *found = strstr(line, key);
    if (!found) fail("the request has no", key);
    return found + strlen(key);
}

static void lead(void) {
    char *line = NULL;
    size_t capacity = 0;
    while (getline(&line, &capacity, stdin) > 0) {
        long size = atol(after(line, "\"size\":")), cells = atol(after(line, "\"cells\":"));
        if (cells < 2 || cells > 32768) fail("cells must be", "from 2 to 32768");
        char *a = after(line, "\"a\":"), *b = after(line, "\"b\":");
        printf("{\"id\":%ld,\"outputs\":{\"temperature\":[", atol(after(line, "\"id\":")));
        for (long n = 0; n < size; n++) {
            Order order = {cells, strtod(a + 1, &a), strtod(b + 1, &b)}; /* past the bracket or the comma */
            double mean = solve(broadcast(order));
            printf(isfinite(mean) ? "%s%.17g" : "%snull", n ? "," : "", mean);
        }
        puts("]}}");
        fflush(stdout);
    }
    free(line);
    broadcast((Order){0});
}

static void follow(void) {
    for (Order order = broadcast((Order){0}); order.cells > 0; order = broadcast(order)) solve(order);
}

int main(int argc, char **argv) {
    int rank;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    if (rank == 0)
        lead();
    else
        follow();
    return MPI_Finalize();
}
