// Pieces of at most `Question::table_atoms` atoms, by their truth tables.
#pragma once

#include <memory>

#include "counting/tally.h"

namespace jaxsat::truth_table {
class Table;
}

namespace jaxsat::counting {

class SmallPieces {
 public:
  static constexpr int kMostAtoms = 17;

  SmallPieces();
  ~SmallPieces();

  // The most atoms whose weights multiply within the range of a double, if no atom's two weights
  // are further apart than this power of two.
  static int most_atoms(int64_t widest_gap);

  void count(const Piece& piece, const Question& question, Effort& effort, Tally& tally);
  // Lays the models' weights end to end, and gives the model at each of these rising shares of the
  // whole, as a bit for each atom that is true.
  void pick(const Piece& piece, const Question& question, const Buffer<double>& shares,
            Buffer<uint32_t>& models);

 private:
  std::unique_ptr<truth_table::Table> table_;
};

}  // namespace jaxsat::counting
