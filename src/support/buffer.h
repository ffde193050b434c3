#pragma once

#include <cstdlib>
#include <memory>
#include <span>
#include <vector>

#include "sesqm/array.h"

namespace sesqm {

/// Memory aligned for vector loads, on huge pages if it is large. Release it with std::free.
void* allocate_for_streaming(size_t bytes);

/// Asks for huge pages under memory that is yet to be touched: they are far cheaper to fault in.
void prefer_huge_pages(void* memory, size_t bytes);

/// Empties a list, with room for `most` entries. Untouched pages cost nothing, and it never moves.
template <class Number>
void clear_with_room(std::vector<Number>& list, size_t most) {
  list.clear();
  if (list.capacity() >= most) return;
  list.reserve(most);
  prefer_huge_pages(list.data(), most * sizeof(Number));
}

/// A fixed array of numbers that starts uninitialised, so that loading writes each page once.
template <class Number>
class Buffer {
 public:
  explicit Buffer(Index size = 0)
      : data_(static_cast<Number*>(allocate_for_streaming(size * sizeof(Number)))), size_(size) {}

  Number* data() { return data_.get(); }
  const Number* data() const { return data_.get(); }
  Index size() const { return size_; }
  Number& operator[](Index i) { return data_.get()[i]; }
  const Number& operator[](Index i) const { return data_.get()[i]; }
  std::span<Number> part(Index first, Index count) {
    return {data() + first, static_cast<size_t>(count)};
  }

 private:
  struct Free {
    void operator()(Number* memory) const { std::free(memory); }
  };

  std::unique_ptr<Number, Free> data_;
  Index size_;
};

}  // namespace sesqm
