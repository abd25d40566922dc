// What the plain and the logarithmic form of belief propagation both take and report.
#pragma once

#include "runtime/batch.h"

namespace jaxsat::beliefs {

template <class Real>
constexpr Real kDamping = 0.5;

template <class Real>
struct Problem {
  const Call& call;
  const Batch batch{call};
  const Input log_odds = batch.per_atom("log_odds");  // the priors
  const Input tolerance = batch.per_kb("tolerance"), max_steps = batch.per_kb("max_steps");
  // Without convergence, their mean over the second half.
  const Output<Real> beliefs = batch.result_per_atom<Real>("beliefs");
  const Output<int32_t> steps = batch.result<int32_t>("steps");
  const Output<bool> converged = batch.result<bool>("converged");
};

}  // namespace jaxsat::beliefs
