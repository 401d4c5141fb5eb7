/* The C interface, also for Fortran. The C++ headers describe the methods and their costs.
 *
 * Arrays are contiguous and row-major: the last index runs fastest. In Fortran, declare the
 * dimensions in reverse, so that a matrix is passed as its transpose. A complex number is two
 * doubles, real part first. Outputs must not overlap inputs, except in a stepper. A model has the
 * sizes n, m, p; an array (count, p, m) has its sizes in that order.
 *
 * A function that can fail returns a status and never throws. After a failure, a handle that it was
 * to create is null and its other outputs are unspecified. `threads` is the most threads to use,
 * at least 1; it never changes the result. Threads may share a model or a plan, but not a stepper.
 */
#ifndef RESOLVENT_H
#define RESOLVENT_H

#include <stdint.h>

#include "resolvent/export.h"

#ifdef __cplusplus
extern "C" {
#endif

/* NOLINTBEGIN(modernize-use-using) */

typedef enum resolvent_status {
  RESOLVENT_OK = 0,
  RESOLVENT_INACCURATE = 1, /* A warning: all outputs are written, but some are in doubt. */
  RESOLVENT_INVALID_ARGUMENT = -1,
  RESOLVENT_SINGULAR = -2,
  RESOLVENT_NOT_CONVERGED = -3,
  RESOLVENT_OUT_OF_MEMORY = -4,
  RESOLVENT_INTERNAL_ERROR = -5
} resolvent_status;

/* How a continuous model advances. A discrete one has its own step, and ignores the rule and dt. */
enum {
  RESOLVENT_ZERO_HOLD = 1,   /* Exact for an input that is constant over each step. */
  RESOLVENT_LINEAR_HOLD = 2, /* Exact for an input that is linear between samples. */
  RESOLVENT_BLOCK_PULSE = 3  /* The trapezoidal rule, from mean inputs to mean outputs. */
};

enum { RESOLVENT_RIGHT = 0, RESOLVENT_LEFT = 1 };
enum { RESOLVENT_UNSTABLE = 0, RESOLVENT_STABLE = 1, RESOLVENT_UNDECIDED = 2 };

typedef struct resolvent_model resolvent_model;
typedef struct resolvent_plan resolvent_plan;
typedef struct resolvent_stepper resolvent_stepper;

/* NOLINTEND(modernize-use-using) */

/* Why this thread's last status other than RESOLVENT_OK arose. Valid until the next such status. */
RESOLVENT_API const char* resolvent_last_message(void);

RESOLVENT_API const char* resolvent_version(void);
RESOLVENT_API const char* resolvent_instruction_set(void);

/* Models with n states, m inputs and p outputs */

/* Copies A (n, n), B (n, m), C (p, n) and D (p, m; null for zero). dt is 0 for continuous time. */
RESOLVENT_API resolvent_status resolvent_model_create(int64_t n, int64_t m, int64_t p,
                                                      const double* A, const double* B,
                                                      const double* C, const double* D, double dt,
                                                      resolvent_model** model);

/* In these two, any output may be null. */
RESOLVENT_API resolvent_status resolvent_model_sizes(const resolvent_model* model, int64_t* n,
                                                     int64_t* m, int64_t* p, double* dt);
RESOLVENT_API resolvent_status resolvent_model_matrices(const resolvent_model* model, double* A,
                                                        double* B, double* C, double* D);

/* Like the other functions that destroy, this accepts null. Nothing keeps a reference to a model.
 */
RESOLVENT_API void resolvent_model_destroy(resolvent_model* model);

/* Sweeps */

RESOLVENT_API resolvent_status resolvent_plan_create(const resolvent_model* model,
                                                     resolvent_plan** plan);

/* num and den are (p, m, length): each entry's coefficients from the highest power down, padded
 * with leading zeros. */
RESOLVENT_API resolvent_status resolvent_plan_create_transfer_matrix(int64_t p, int64_t m,
                                                                     int64_t length,
                                                                     const double* num,
                                                                     const double* den, double dt,
                                                                     resolvent_plan** plan);

/* Writes the complex response (count, p, m) at omega (count), in radians per time unit.
 * RESOLVENT_INACCURATE if a value is infinite, or may err by more than 1e-8. */
RESOLVENT_API resolvent_status resolvent_plan_freqresp(const resolvent_plan* plan, int64_t count,
                                                       const double* omega, double* response,
                                                       int threads);

/* The same at the complex points s (count). */
RESOLVENT_API resolvent_status resolvent_plan_evaluate(const resolvent_plan* plan, int64_t count,
                                                       const double* s, double* response,
                                                       int threads);

RESOLVENT_API void resolvent_plan_destroy(resolvent_plan* plan);

/* Simulation */

/* From u (count, m) and x0 (n; null for rest), writes y (count, p) and, unless they are null,
 * x (count, n) and x_final (n). x_final is the state at the last sample, or with
 * RESOLVENT_BLOCK_PULSE at count dt. RESOLVENT_INACCURATE if the response overflows, or if 2/dt is
 * nearly a pole under RESOLVENT_BLOCK_PULSE. */
RESOLVENT_API resolvent_status resolvent_simulate(const resolvent_model* model, int rule, double dt,
                                                  int64_t count, const double* u, const double* x0,
                                                  double* y, double* x, double* x_final,
                                                  int threads);

/* A stepper starts at rest. Once it exists, no call on it allocates, unless that call fails. */
RESOLVENT_API resolvent_status resolvent_stepper_create(const resolvent_model* model, int rule,
                                                        double dt, resolvent_stepper** stepper);

/* Reads u (m), writes y (p) and advances. RESOLVENT_INACCURATE if y has overflowed. */
RESOLVENT_API resolvent_status resolvent_stepper_step(resolvent_stepper* stepper, const double* u,
                                                      double* y);

/* The same without advancing. */
RESOLVENT_API resolvent_status resolvent_stepper_output(resolvent_stepper* stepper, const double* u,
                                                        double* y);

/* Get the state (n) at the end of the last step, and set that at the next sample (null for rest).
 */
RESOLVENT_API resolvent_status resolvent_stepper_get_state(const resolvent_stepper* stepper,
                                                           double* x);
RESOLVENT_API resolvent_status resolvent_stepper_set_state(resolvent_stepper* stepper,
                                                           const double* x);

/* A snapshot is `size` doubles, from which a stepper of the same model, rule and dt continues. */
RESOLVENT_API resolvent_status resolvent_stepper_snapshot_size(const resolvent_stepper* stepper,
                                                               int64_t* size);
RESOLVENT_API resolvent_status resolvent_stepper_save(const resolvent_stepper* stepper,
                                                      double* snapshot);
RESOLVENT_API resolvent_status resolvent_stepper_restore(resolvent_stepper* stepper,
                                                         const double* snapshot);

RESOLVENT_API void resolvent_stepper_destroy(resolvent_stepper* stepper);

/* Hankel matrices, of Markov parameters C A^k B from k = 0, as (count, p, m) */

/* RESOLVENT_INACCURATE if they overflow. */
RESOLVENT_API resolvent_status resolvent_markov_parameters(const resolvent_model* model,
                                                           int64_t count, double* markov,
                                                           int threads);

/* Singular values up to rtol times the largest count as zero; a negative rtol means rounding. */
RESOLVENT_API resolvent_status resolvent_hankel_rank(int64_t count, int64_t p, int64_t m,
                                                     const double* markov, double rtol,
                                                     int64_t* rank, int threads);

/* Creates a model with D = 0 and the given dt. With a negative order, rtol decides it, and with a
 * negative rtol too, the noise floor. Writes the first `capacity` singular values, with NaN for any
 * that were not computed. RESOLVENT_INACCURATE if the rank is below the given order, or if nothing
 * decided the order. */
RESOLVENT_API resolvent_status resolvent_ho_kalman(int64_t count, int64_t p, int64_t m,
                                                   const double* markov, double dt, int64_t order,
                                                   double rtol, resolvent_model** model,
                                                   int64_t capacity, double* singular_values,
                                                   int threads);

/* Matrix polynomials, as (count, degree + 1, q, q) from the highest power down */

/* Writes quotients (count, degree, q, q), first_column (count, degree + 1, q, q) and breakdown
 * (count): the first quotient that does not exist, else -1. Missing blocks are NaN.
 * RESOLVENT_INACCURATE if a pivot of more than 64 rows is nearly singular. */
RESOLVENT_API resolvent_status resolvent_matrix_routh(int64_t count, int64_t degree, int64_t q,
                                                      const double* coeffs, int side,
                                                      double* quotients, double* first_column,
                                                      int64_t* breakdown, int threads);

/* Writes a proved verdict for each polynomial, or RESOLVENT_UNDECIDED where rounding could change
 * it, and then returns RESOLVENT_INACCURATE. Compare with RESOLVENT_STABLE: undecided is not 0. */
RESOLVENT_API resolvent_status resolvent_is_hurwitz(int64_t count, int64_t degree, int64_t q,
                                                    const double* coeffs, uint8_t* verdicts,
                                                    int threads);

#ifdef __cplusplus
}
#endif

#endif
