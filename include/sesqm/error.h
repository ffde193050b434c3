#pragma once

#include <stdexcept>

namespace sesqm {

/// Any failure. A collective call throws on all of its ranks, with the same message.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A fault in a problem, a file or an option. The message reads "file: place: cause".
class InputError : public Error {
 public:
  using Error::Error;
};

}  // namespace sesqm
