/* The C interface from C, against closed forms. Arrays are exactly as long as promised and on the
 * heap, so that AddressSanitizer sees any vector that runs over their ends. */
#include <complex.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "resolvent/resolvent.h"

static int failures = 0;

static void check(int passed, const char* what, int line) {
  if (passed) return;
  printf("FAILED at line %d: %s (last message: %s)\n", line, what, resolvent_last_message());
  ++failures;
}

#define CHECK(condition) check(condition, #condition, __LINE__)
#define OK(call) CHECK((call) == RESOLVENT_OK)
#define REFUSED(call, cause) \
  CHECK((call) == RESOLVENT_INVALID_ARGUMENT && strstr(resolvent_last_message(), cause) != NULL)

static double* numbers(int count) { return calloc((size_t)count, sizeof(double)); }

static int near(double complex found, double complex expected) {
  return cabs(found - expected) <= 1e-8 * cabs(expected);
}

/* A chain of n lags, a Jordan block if `spread` is 0. Input j drives its head with the gain j + 1,
 * and output i reads its tail with the gain 10^i, so a wrong array order shows. */
static resolvent_model* chain(int n, int m, int p, double spread) {
  double *A = numbers(n * n), *B = numbers(n * m), *C = numbers(p * n);
  for (int k = 0; k < n; ++k) {
    A[k * n + k] = -1 - spread * k;
    if (k > 0) A[k * n + k - 1] = 1 + spread * k;
  }
  for (int j = 0; j < m; ++j) B[j] = j + 1;
  for (int i = 0; i < p; ++i) C[i * n + n - 1] = pow(10, i);
  resolvent_model* model = NULL;
  OK(resolvent_model_create(n, m, p, A, B, C, NULL, 0, &model));
  free(A), free(B), free(C);
  return model;
}

static void sweeps(int n, int m, int p, double spread, int count) {
  resolvent_model* model = chain(n, m, p, spread);
  resolvent_plan* plan = NULL;
  double *omega = numbers(count), *out = numbers(2 * count * p * m);
  for (int k = 0; k < count; ++k) omega[k] = 0.37 * k;
  OK(resolvent_plan_create(model, &plan));
  resolvent_model_destroy(model);
  OK(resolvent_plan_freqresp(plan, count, omega, out, 2));
  for (int e = 0; e < count * p * m; ++e) {
    double complex expected = pow(10, e / m % p) * (e % m + 1);
    for (int k = 0; k < n; ++k) expected /= 1 + I * omega[e / (p * m)] / (1 + spread * k);
    CHECK(near(out[2 * e] + I * out[2 * e + 1], expected));
  }
  resolvent_plan_destroy(plan);
  free(omega), free(out);
}

static void sweeps_ratios(void) {
  const double num[] = {0, 1, 1, 0}, den[] = {1, 2, 1, -3}, s[] = {0, 2, 3, 0};
  double out[8];
  resolvent_plan* plan = NULL;
  OK(resolvent_plan_create_transfer_matrix(1, 2, 2, num, den, 0, &plan));
  CHECK(resolvent_plan_evaluate(plan, 2, s, out, 1) == RESOLVENT_INACCURATE);
  CHECK(near(out[0] + I * out[1], 1 / (2 + 2 * I)) && near(out[4], 0.2) && isinf(out[6]));
  REFUSED(resolvent_plan_freqresp(plan, 1, s, out, 0), "threads");
  REFUSED(resolvent_plan_freqresp(plan, -1, s, out, 1), "negative size");
  REFUSED(resolvent_plan_freqresp(plan, 1, s, NULL, 1), "response must not be null");
  resolvent_plan_destroy(plan);
}

static void simulates(int n, int m, int p, int count) {
  resolvent_model* model = chain(n, m, p, 0);
  double *u = numbers(count * m), *y = numbers(count * p), *x = numbers(count * n);
  const double t = n, dt = t / (count - 1);
  for (int k = 0; k < count; ++k) u[k * m + m - 1] = 1;
  double expected = 1, term = exp(-t);
  for (int k = 0; k < n; term *= t / ++k) expected -= term;
  for (int rule = RESOLVENT_ZERO_HOLD; rule <= RESOLVENT_LINEAR_HOLD; ++rule) {
    OK(resolvent_simulate(model, rule, dt, count, u, NULL, y, x, NULL, 2));
    CHECK(near(y[count * p - 1], pow(10, p - 1) * m * expected));
    CHECK(near(x[count * n - 1], m * expected));
  }
  REFUSED(resolvent_simulate(model, 7, dt, count, u, NULL, y, NULL, NULL, 1), "rule");
  REFUSED(resolvent_simulate(model, RESOLVENT_ZERO_HOLD, -1, count, u, NULL, y, NULL, NULL, 1),
          "dt");
  u[count * m - 1] = NAN;
  REFUSED(resolvent_simulate(model, RESOLVENT_ZERO_HOLD, dt, count, u, NULL, y, NULL, NULL, 1),
          "u must be finite");
  resolvent_model_destroy(model);
  free(u), free(y), free(x);
}

static void realizes(int count) {
  double *markov = numbers(count * 2), *again = numbers(count * 2), values[3], dt = 0;
  for (int k = 0; k < count; ++k) {
    markov[2 * k] = pow(0.97, k);
    markov[2 * k + 1] = pow(-0.9, k);
  }
  int64_t rank = 0, n = 0, m = 0;
  resolvent_model* model = NULL;
  OK(resolvent_hankel_rank(count, 1, 2, markov, -1, &rank, 2));
  OK(resolvent_ho_kalman(count, 1, 2, markov, 0.5, -1, -1, &model, 3, values, 2));
  OK(resolvent_model_sizes(model, &n, &m, NULL, &dt));
  CHECK(rank == 2 && n == 2 && m == 2 && dt == 0.5 && values[2] < 1e-12 * values[1]);
  double A[4] = {0};
  if (n == 2) OK(resolvent_model_matrices(model, A, NULL, NULL, NULL));
  OK(resolvent_markov_parameters(model, count, again, 2));
  CHECK(near(A[0] + A[3], 0.07) && near(again[10], markov[10]) && near(again[11], markov[11]));
  resolvent_model_destroy(model);
  CHECK(resolvent_ho_kalman(count, 1, 2, markov, 0.5, 4, -1, &model, 0, NULL, 1) ==
        RESOLVENT_INACCURATE);
  resolvent_model_destroy(model);
  REFUSED(resolvent_ho_kalman(1, 1, 2, markov, 0.5, 1, -1, &model, 0, NULL, 1), "block");
  CHECK(model == NULL);
  free(markov), free(again);
}

/* Member k is (s^3 + 2 s^2 + 3 s + k + 1) I: stable up to k = 4, and singular at k = 5. */
static void decides(int q, int count) {
  const int area = q * q;
  double *coeffs = numbers(count * 4 * area), *quotients = numbers(count * 3 * area);
  double* column = numbers(count * 4 * area);
  int64_t* breakdown = malloc((size_t)count * sizeof *breakdown);
  uint8_t* verdicts = malloc((size_t)count);
  for (int b = 0; b < 4 * count; ++b) {
    for (int i = 0; i < q; ++i) coeffs[b * area + i * q + i] = 1 + (b % 4 < 3 ? b % 4 : b / 4);
  }
  OK(resolvent_matrix_routh(count, 3, q, coeffs, q % 2, quotients, column, breakdown, 2));
  const resolvent_status status = resolvent_is_hurwitz(count, 3, q, coeffs, verdicts, 2);
  const int undecided = count > 5 && verdicts[5] == RESOLVENT_UNDECIDED;
  CHECK(status == (undecided ? RESOLVENT_INACCURATE : RESOLVENT_OK));
  for (int k = 0; k < count; ++k) {
    CHECK(breakdown[k] == (k == 5 ? 1 : -1));
    CHECK(k == 5 || near(quotients[(3 * k + 2) * area - 1], 4.0 / (5 - k)));
    CHECK(k == 5 ? verdicts[k] != RESOLVENT_STABLE : verdicts[k] == (k < 5));
  }
  free(coeffs), free(quotients), free(column), free(breakdown), free(verdicts);
}

static void refuses_bad_models(void) {
  const double one = 1, infinite = INFINITY;
  double y = 0;
  resolvent_model* model = NULL;
  resolvent_stepper* stepper = NULL;
  resolvent_plan* plan = NULL;
  REFUSED(resolvent_model_create(1, 1, 1, &infinite, &one, &one, NULL, 0, &model),
          "A must be finite");
  REFUSED(resolvent_model_create(1, 1, 1, &one, NULL, &one, NULL, 0, &model), "B must not be null");
  REFUSED(resolvent_model_create(INT64_MAX, 1, 1, &one, &one, &one, NULL, 0, &model), "any memory");
  REFUSED(resolvent_model_create(1, 0, 1, &one, &one, &one, NULL, 0, &model), "at least 1");
  REFUSED(resolvent_model_create(1, 1, 1, &one, &one, &one, NULL, NAN, &model), "dt");
  REFUSED(resolvent_model_create(1, 1, 1, &one, &one, &one, NULL, 0, NULL), "model");
  REFUSED(resolvent_plan_create(NULL, &plan), "model");
  REFUSED(resolvent_stepper_step(NULL, &one, &y), "stepper");
  OK(resolvent_model_create(1, 1, 1, &one, &one, &one, NULL, 0, &model));
  CHECK(resolvent_stepper_create(model, RESOLVENT_BLOCK_PULSE, 2, &stepper) == RESOLVENT_SINGULAR);
  CHECK(stepper == NULL);
  resolvent_model_destroy(model);

  OK(resolvent_model_create(0, 1, 1, NULL, NULL, NULL, &one, 0, &model));
  OK(resolvent_stepper_create(model, RESOLVENT_LINEAR_HOLD, 1, &stepper));
  OK(resolvent_stepper_step(stepper, &one, &y));
  OK(resolvent_simulate(model, RESOLVENT_BLOCK_PULSE, 1, 1, &one, NULL, &y, NULL, NULL, 1));
  CHECK(y == 1);
  resolvent_stepper_destroy(stepper);
  resolvent_model_destroy(model);
}

int main(void) {
  printf("resolvent %s, %s kernels\n", resolvent_version(), resolvent_instruction_set());
  for (int n = 1; n < 30; n += 7) {
    sweeps(n, 2, 3, 0, 8 + n);
    sweeps(n, 3, 2, 1, 16 + n);
    sweeps(n, 9, 8, 1, n);
    simulates(n, 1 + n % 3, 1 + n % 2, 700 + n);
  }
  sweeps_ratios();
  realizes(21);
  realizes(701);
  for (int q = 1; q < 15; q += q < 5 ? 1 : 8) decides(q, 8 + q);
  refuses_bad_models();
  return failures > 0;
}
