// An order of splits under which a piece soon falls apart.
#pragma once

#include "counting/pieces.h"
#include "search/effort.h"

namespace jaxsat::counting {

// Sets the atoms' ranks from a tree decomposition, from its middle outwards, or all to 0 if it is
// wide. Gives its width: the most atoms that must be split on before some part comes loose.
int rank_atoms(const Piece& piece, const Question& question, Effort& effort);

}  // namespace jaxsat::counting
