#include "io/hdf5/hyperslab.h"

#include <algorithm>
#include <functional>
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

/// Reads one box of a dataset into memory of the same shape, so that HDF5 copies whole runs.
class BoxReader {
 public:
  BoxReader(hid_t dataset, const Hyperslab& box, double* out)
      : dataset_(dataset),
        origin_(box.start),
        chunk_(box.count.size()),
        stored_(H5Dget_space(dataset)),
        memory_(H5Screate_simple(static_cast<int>(box.count.size()), box.count.data(), {})),
        out_(out) {
    const Handle creation(H5Dget_create_plist(dataset));
    if (H5Pget_chunk(creation, static_cast<int>(chunk_.size()), chunk_.data()) < 0) chunk_.clear();
  }

  /// HDF5 takes kilobytes for each chunk that a call touches, so a part of many is halved.
  std::string read(Hyperslab part) const {
    constexpr hsize_t kMostChunks = 1024;
    hsize_t chunks = 1;
    for (size_t axis = 0; axis < chunk_.size(); ++axis) chunks *= chunks_along(part, axis);
    if (chunks <= kMostChunks) return read_at_once(part);
    size_t axis = 0;
    while (chunks_along(part, axis) == 1) ++axis;
    const hsize_t middle = part.start[axis] / chunk_[axis] + chunks_along(part, axis) / 2;
    Hyperslab rest = part;
    rest.start[axis] = middle * chunk_[axis];
    part.count[axis] = rest.start[axis] - part.start[axis];
    rest.count[axis] -= part.count[axis];
    const std::string fault = read(std::move(part));
    return fault.empty() ? read(std::move(rest)) : fault;
  }

 private:
  hsize_t chunks_along(const Hyperslab& part, size_t axis) const {
    const hsize_t last = part.start[axis] + part.count[axis] - 1;
    return last / chunk_[axis] - part.start[axis] / chunk_[axis] + 1;
  }

  std::string read_at_once(const Hyperslab& part) const {
    if (!part.count.empty()) {
      std::vector<hsize_t> within(origin_.size());
      std::ranges::transform(part.start, origin_, within.begin(), std::minus());
      H5Sselect_hyperslab(stored_, H5S_SELECT_SET, part.start.data(), {}, part.count.data(), {});
      H5Sselect_hyperslab(memory_, H5S_SELECT_SET, within.data(), {}, part.count.data(), {});
    }
    const herr_t outcome =
        H5Dread(dataset_, H5T_NATIVE_DOUBLE, memory_, stored_, H5P_DEFAULT, out_);
    return outcome < 0 ? last_error() : "";
  }

  hid_t dataset_;
  std::vector<hsize_t> origin_;
  std::vector<hsize_t> chunk_;  ///< empty unless the dataset is chunked
  Handle stored_;
  Handle memory_;
  double* out_;
};

std::string read_box(hid_t dataset, const Hyperslab& box, double* out) {
  return BoxReader(dataset, box, out).read(box);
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
