// Handles are pointers in Open MPI and integers in MPICH, and the predefined
// ones are macros that cgo cannot read. These functions hide both.
#ifndef MLMC_MPI_BINDING_H
#define MLMC_MPI_BINDING_H

#include <mpi.h>
#include <stdint.h>
#include <stdlib.h>

// Communicators and requests cross into Go as their Fortran integers.
typedef MPI_Fint mlmc_handle;

enum mlmc_reduction { MLMC_SUM, MLMC_MAX };

int mlmc_init(mlmc_handle *world);
int mlmc_finalize(void);
void mlmc_abort(int code);

int mlmc_position(mlmc_handle comm, int *rank, int *size);
int mlmc_split(mlmc_handle comm, int member, mlmc_handle *sub);
int mlmc_split_node(mlmc_handle comm, mlmc_handle *sub);
int mlmc_free(mlmc_handle comm);

int mlmc_ibarrier(mlmc_handle comm, mlmc_handle *request);
int mlmc_ibcast(mlmc_handle comm, void *data, int bytes, mlmc_handle *request);
int mlmc_iallreduce(mlmc_handle comm, void *values, int count, enum mlmc_reduction how, mlmc_handle *request);
int mlmc_igatherv(mlmc_handle comm, void *mine, int bytes, void *all, int *counts, int *offsets, mlmc_handle *request);

int mlmc_isend(mlmc_handle comm, int to, void *data, int bytes, mlmc_handle *request);
// mlmc_probe sets bytes to the length of a waiting message, or to 0.
int mlmc_probe(mlmc_handle comm, int *from, int *bytes);
int mlmc_recv(mlmc_handle comm, int from, void *data, int bytes);

// mlmc_poll drives a request until it is done or the time is up.
int mlmc_poll(mlmc_handle request, double seconds, int *done);

#endif
