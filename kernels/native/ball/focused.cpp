// The reweighted descent along one direction, for large KBs: its runs and its budget.
// jaxsat_kernels/ball/focused.py explains the method and its settings.

#include "ball/focused/point.h"
#include "random.h"
#include "search/best.h"
#include "search/budgeted.h"

namespace jaxsat::focused {

constexpr int kWallsAUnitOfWork = 16, kWorkBetweenLooksAtTheClock = 1024;
constexpr int kRunsACycle = 3, kMostPatience = 1 << 30;

struct Problem : Search {
  const Input key = batch.per_kb("key", 2), most_work = batch.per_kb("most_work");
  const Input patience = batch.per_kb("patience"), few_broken = batch.per_kb("few_broken");
  const Input opening_steps = batch.per_kb("opening_steps");
  const Output<int32_t> steps = batch.result<int32_t>("steps");
  const Output<int32_t> restarts = batch.result<int32_t>("restarts");

  // Each constant has a column for the descent, and one for an opening.
  template <class Real>
  Rule<Real> rule(int64_t index, bool of_opening) const {
    const auto of = [&](const char* name) {
      return static_cast<Real>(batch.per_kb(name, 2).row(index)[of_opening]);
    };
    return {of("xi"),           of("pull"),          of("sharp_pull"),
            of("cancelled"),    of("face_weight"),   of("barrier_per_weight"),
            of("weight_rise"),  of("weight_growth"), of("max_weight"),
            of("weight_decay"), of("memory_rise"),   of("memory_decay"),
            of("boldness"),     of("momentum"),      of("wall_fraction"),
            of("rest")};
  }
};

template <class Real>
class Descent {
 public:
  explicit Descent(const Problem& problem) : problem_(problem) {}

  void solve(const Kb& kb) {
    const int64_t index = kb.index;
    const Rule<Real> rules[2] = {problem_.rule<Real>(index, false),
                                 problem_.rule<Real>(index, true)};
    const int budget = problem_.budget.whole(index), most_work = problem_.most_work.whole(index);
    const int first_patience = problem_.patience.whole(index, kMostPatience);
    const int few_broken = problem_.few_broken.whole(index);
    const Deadline deadline(problem_.timeout[index]);
    point_.load(kb);
    best_.begin(problem_.values.row(index), kb.n_atoms);
    Run run = begin_run(kb, 0, first_patience, rules[0].xi);

    int steps = 0;
    for (int64_t work = 0, next_look = 0;; ++steps) {
      const Rule<Real>& rule = rules[run.opening_left > 0];
      work += 1 + point_.n_touched() / kWallsAUnitOfWork;
      const int broken = point_.renew_walls(rule);
      best_.offer(broken, [&](int atom) { return point_.is_true(atom); });
      if ((problem_.done[index] = !broken || steps >= budget || work >= most_work)) break;
      if (work >= next_look) {
        next_look = work + kWorkBetweenLooksAtTheClock;
        if (deadline.passed()) break;
      }
      point_.move(rule);
      const SharedList& movers = point_.stirred();
      for (int place = 0; place < movers.size(); ++place) best_.note_change(movers.data()[place]);

      if (run.opening_left > 0) {
        if (!--run.opening_left) point_.wake_all();
      } else if (broken < run.fewest_broken) {
        run.fewest_broken = broken, run.stalled = 0;
        const double nearness = max(few_broken / broken, 1);
        run.most_stalled = min<double>(run.patience * nearness * nearness, kMostPatience);
      } else if ((run.stalled += broken) >= run.most_stalled) {
        run = begin_run(kb, run.number + 1, first_patience, rule.xi);
      }
    }
    problem_.found[index] = best_.fewest_broken() == 0;
    problem_.steps[index] = steps, problem_.restarts[index] = run.number;
  }

 private:
  struct Run {
    int number, opening_left, fewest_broken;
    int64_t stalled, most_stalled,
        patience;  // in broken clauses, summed over the steps since the fewest
  };

  Run begin_run(const Kb& kb, int number, int64_t first_patience, Real xi) {
    const int cycle = number / kRunsACycle, turn = number % kRunsACycle;
    const uint32_t key = mixed<uint32_t>(problem_.key.key(kb.index) + number - (turn == 2));
    const Real reach = (turn == 2 ? -1 : 1) * min<Real>(0.05, (1 - xi) / 2);
    point_.restart([&](int atom) { return reach * (2 * uniform(key, atom) - 1); });
    best_.note_change_of_all();
    const int64_t patience = min<int64_t>(first_patience << min(cycle, 30), kMostPatience);
    return {number, turn ? problem_.opening_steps.whole(kb.index) : 0, INT32_MAX, 0, 0, patience};
  }

  const Problem& problem_;
  Point<Real> point_;
  Best best_;
};

template <class Real>
void descend_focused(const Call& call) {
  solve_each<Descent<Real>>(Problem{{call}});
}

const Kernel kernel("descend_focused", descend_focused<float>, descend_focused<double>);

}  // namespace jaxsat::focused
