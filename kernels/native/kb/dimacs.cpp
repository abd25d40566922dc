// Reads DIMACS text that needs no repair and no remark. Anything else it only declines: the reader
// in jaxsat/kb/dimacs.py then takes the file, and alone words the warnings and errors.

#include <algorithm>
#include <string_view>

#include "runtime/call.h"

namespace jaxsat::dimacs {

class Scanner {
 public:
  explicit Scanner(std::string_view text) : text_(text) {}

  bool at_end() const { return place_ == text_.size(); }
  size_t last_comment_end() const { return last_comment_end_; }
  int32_t line() const { return line_; }  // from 0

  // Passes over white space and comments.
  void skip_to_token() {
    while (!at_end()) {
      if (text_[place_] == 'c') {
        last_comment_end_ = place_ = std::min(text_.find('\n', place_), text_.size());
      } else if (is_space(text_[place_])) {
        line_ += text_[place_++] == '\n';
      } else {
        return;
      }
    }
  }

  // The next word of this line.
  bool take_word(std::string_view word) {
    skip_blanks();
    if (text_.substr(place_, word.size()) != word || !ends_token(place_ + word.size())) {
      return false;
    }
    place_ += word.size();
    return true;
  }

  // The next number of this line, of up to nine digits.
  bool take_number(int32_t& number, bool may_be_negative) {
    skip_blanks();
    const bool negative = may_be_negative && !at_end() && text_[place_] == '-';
    const size_t first = place_ + negative, limit = std::min(first + 9, text_.size());
    size_t end = first;
    for (number = 0; end < limit && text_[end] >= '0' && text_[end] <= '9'; ++end) {
      number = 10 * number + (text_[end] - '0');
    }
    if (end == first || !ends_token(end) || (negative && !number)) return false;
    number = negative ? -number : number, place_ = end;
    return true;
  }

  bool take_line_end() {
    skip_blanks();
    return at_end() || text_[place_] == '\n';
  }

  // SATLIB ends its files with a line of % and a line of 0.
  bool take_end_mark() {
    if (place_ && text_[place_ - 1] == '\n' && take_word("%")) {
      skip_to_token();
      take_word("0");
      skip_to_token();
    }
    return at_end();
  }

 private:
  static bool is_space(char letter) { return letter == ' ' || letter == '\n' || letter == '\t'; }
  bool ends_token(size_t place) const { return place == text_.size() || is_space(text_[place]); }
  void skip_blanks() {
    while (!at_end() && (text_[place_] == ' ' || text_[place_] == '\t')) ++place_;
  }

  std::string_view text_;
  size_t place_ = 0, last_comment_end_ = 0;
  int32_t line_ = 0;
};

std::string_view text_of(const Call& call) {
  const Array& text = call.input_array("text");
  if (text.type != Type::kUint8) refuse("text", "must be uint8");
  if (text.size > INT32_MAX) refuse("text", "is too long");
  return {static_cast<const char*>(text.data), static_cast<size_t>(text.size)};
}

// A piece of a file, with only numbers and comments. `numbers` and their `lines` have a place for
// every two letters. `count` is −1 if the piece holds anything else.
void scan_dimacs(const Call& call) {
  const std::string_view text = text_of(call);
  const int64_t room = text.size() / 2 + 1;
  const Output<int32_t> numbers = call.output<int32_t>("numbers", room);
  const Output<int32_t> lines = call.output<int32_t>("lines", room);
  int64_t& count = call.output<int64_t>("count", 1)[0];

  Scanner scanner(text);
  for (count = 0; scanner.skip_to_token(), !scanner.at_end(); lines[count++] = scanner.line()) {
    if (!scanner.take_number(numbers[count], true)) {
      count = -1;
      return;
    }
  }
}

// `sizes` gets the atoms, the clauses, the literals, and the length of the text that has comments.
// `numbers` gets each clause's width and then the literals; it has a place for every two letters.
void read_plain_dimacs(const Call& call) {
  const std::string_view text = text_of(call);
  const int64_t room = text.size() / 2 + 1;
  const Output<int32_t> numbers = call.output<int32_t>("numbers", room);
  const Output<int64_t> sizes = call.output<int64_t>("sizes", 4);
  sizes[0] = -1;

  Scanner scanner(text);
  int32_t n_atoms, n_clauses;
  scanner.skip_to_token();
  if (!scanner.take_word("p") || !scanner.take_word("cnf") ||
      !scanner.take_number(n_atoms, false) || !scanner.take_number(n_clauses, false) ||
      !scanner.take_line_end()) {
    return;
  }
  int64_t end = n_clauses;
  for (int32_t clause = 0, literal; clause < n_clauses; clause += !literal) {
    scanner.skip_to_token();
    if (!scanner.take_number(literal, true) || literal > n_atoms || literal < -n_atoms) return;
    if (!literal) continue;
    if (end >= room) return;
    numbers[end++] = literal, ++numbers[clause];
  }
  scanner.skip_to_token();
  if (!scanner.take_end_mark()) return;
  sizes[0] = n_atoms, sizes[1] = n_clauses, sizes[2] = end - n_clauses;
  sizes[3] = static_cast<int64_t>(scanner.last_comment_end());
}

const Kernel kernels[] = {{"read_plain_dimacs", read_plain_dimacs}, {"scan_dimacs", scan_dimacs}};

}  // namespace jaxsat::dimacs
