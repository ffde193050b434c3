#include "io/hdf5/hyperslab.h"

#include <algorithm>
#include <vector>

namespace sesqm::hdf5 {
namespace {

struct Hyperslab {
  std::vector<hsize_t> start;
  std::vector<hsize_t> count;
  Index entries = 1;
};

/// The largest box whose entries are those from flat position `first` on, at most `most` of them.
Hyperslab leading_box(const Array::Shape& shape, Index first, Index most) {
  Hyperslab box{std::vector<hsize_t>(shape.size()), std::vector<hsize_t>(shape.size(), 1)};
  bool whole_so_far = true;
  for (size_t axis = shape.size(); axis-- > 0;) {
    const Index start = first % shape[axis];
    first /= shape[axis];
    box.start[axis] = start;
    if (!whole_so_far) continue;
    const Index count = std::min(shape[axis] - start, most / box.entries);
    box.count[axis] = count;
    box.entries *= count;
    whole_so_far = count == shape[axis];
  }
  return box;
}

/// Moves a box with dimensions `count` from Fortran order to C order.
void reverse_axes(std::span<const double> in, const std::vector<hsize_t>& count,
                  std::span<double> out) {
  const size_t rows = count[0];
  const size_t width = out.size() / rows;
  std::vector<size_t> strides(count.size(), 1);
  for (size_t axis = 1; axis < count.size(); ++axis) {
    strides[axis] = strides[axis - 1] * count[axis - 1];
  }
  std::vector<size_t> index(count.size());
  size_t from = 0;
  for (size_t column = 0; column < width; ++column) {
    for (size_t row = 0; row < rows; ++row) out[row * width + column] = in[from + row];
    for (size_t axis = count.size(); --axis > 0;) {
      from += strides[axis];
      if (++index[axis] < count[axis]) break;
      from -= strides[axis] * count[axis];
      index[axis] = 0;
    }
  }
}

std::string read_box(hid_t dataset, const Hyperslab& box, double* out) {
  const Handle stored(H5Dget_space(dataset));
  // With the same shape on both sides HDF5 copies runs, not single entries.
  const Handle memory(H5Screate_simple(static_cast<int>(box.count.size()), box.count.data(), {}));
  if (!box.count.empty()) {
    H5Sselect_hyperslab(stored, H5S_SELECT_SET, box.start.data(), {}, box.count.data(), {});
  }
  const bool failed = H5Dread(dataset, H5T_NATIVE_DOUBLE, memory, stored, H5P_DEFAULT, out) < 0;
  return failed ? last_error() : "";
}

std::string read_reversed_box(hid_t dataset, const Hyperslab& box, std::span<double> out) {
  const Hyperslab stored{{box.start.rbegin(), box.start.rend()},
                         {box.count.rbegin(), box.count.rend()}};
  std::vector<double> entries(box.entries);
  std::string fault = read_box(dataset, stored, entries.data());
  reverse_axes(entries, box.count, out.first(box.entries));
  return fault;
}

}  // namespace

std::string read_range(hid_t dataset, const Array::Shape& shape, bool reversed, Index first,
                       std::span<double> out) {
  constexpr Index kMostEntries = Index{1} << 26;  // 1 GiB of the widest type
  while (!out.empty()) {
    const Hyperslab box = leading_box(shape, first, std::min(std::ssize(out), kMostEntries));
    std::string fault = reversed && shape.size() > 1 ? read_reversed_box(dataset, box, out)
                                                     : read_box(dataset, box, out.data());
    if (!fault.empty()) return fault;
    first += box.entries;
    out = out.subspan(box.entries);
  }
  return "";
}

}  // namespace sesqm::hdf5
