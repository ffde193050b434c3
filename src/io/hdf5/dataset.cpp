#include "io/hdf5/dataset.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>

#include "io/hdf5/driver.h"
#include "io/hdf5/hyperslab.h"
#include "sesqm/error.h"
#include "sesqm/result.h"

namespace sesqm::hdf5 {
namespace {

constexpr std::string_view kModified = "the file has changed since it was opened; load it again";

/// Reads a dataset that lies in one piece, in a type of this machine, straight from the file.
template <class Stored>
struct DirectReader {
  std::shared_ptr<const Descriptor> disk;
  Index offset;
  std::string file_and_place;

  void operator()(Index first, std::span<double> out) const {
    if constexpr (std::is_same_v<Stored, double>) {
      fetch(first, out);
    } else {
      constexpr Index kPiece = Index{1} << 14;
      std::vector<Stored> stored(std::min(kPiece, std::ssize(out)));
      for (Index done = 0; done < std::ssize(out); done += kPiece) {
        const auto piece = std::span(stored).first(std::min(kPiece, std::ssize(out) - done));
        fetch(first + done, piece);
        std::ranges::copy(piece, out.begin() + done);
      }
    }
    if (disk->was_modified()) throw InputError(fmt::format("{}: {}", file_and_place, kModified));
  }

  void fetch(Index first, std::span<Stored> out) const {
    const int error = disk->read(offset + first * sizeof(Stored), std::as_writable_bytes(out));
    if (error == 0) return;
    throw InputError(
        fmt::format("{}: cannot read: {}", file_and_place,
                    error == ENODATA ? "the file is truncated" : describe_errno(error)));
  }
};

/// Nothing unless the dataset suits a DirectReader.
Array::Reader direct_reader(hid_t dataset, hid_t type, Index size, const std::string& label) {
  const haddr_t address = H5Dget_offset(dataset);
  const hsize_t stored = H5Dget_storage_size(dataset);
  if (address == HADDR_UNDEF || size == 0 || stored / H5Tget_size(type) != hsize_t(size)) return {};
  const auto disk = descriptor_of(dataset);
  const auto offset = static_cast<Index>(address);
  if (!disk) return {};
  if (H5Tequal(type, H5T_NATIVE_DOUBLE) > 0) return DirectReader<double>{disk, offset, label};
  if (H5Tequal(type, H5T_NATIVE_FLOAT) > 0) return DirectReader<float>{disk, offset, label};
  if (H5Tequal(type, H5T_NATIVE_INT64) > 0) return DirectReader<std::int64_t>{disk, offset, label};
  if (H5Tequal(type, H5T_NATIVE_INT32) > 0) return DirectReader<std::int32_t>{disk, offset, label};
  return {};
}

/// Reads through HDF5, which converts and decompresses. A chunk spans many rows, so this decodes a
/// whole band of chunks at once, and serves the reads that follow from that window.
class DecodingReader {
 public:
  /// `chunk` is the shape of what is best read together.
  DecodingReader(std::shared_ptr<Source> source, std::shared_ptr<const Descriptor> disk,
                 std::string place, Array::Shape shape, const Array::Shape& chunk, bool reversed)
      : source_(std::move(source)),
        disk_(std::move(disk)),
        place_(std::move(place)),
        shape_(std::move(shape)),
        reversed_(reversed) {
    for (size_t axis = shape_.size(); axis-- > 0;) {
      const Index extent = std::min(chunk[axis], shape_[axis]);
      if (extent > 1) {
        layer_ = size_;
        band_ = size_ * extent;
        period_ = size_ * shape_[axis];
      }
      size_ *= shape_[axis];
      chunk_entries_ *= chunk[axis];
    }
  }

  void operator()(Index first, std::span<double> out) const {
    const Access access;
    if (disk_ && disk_->was_modified()) source_->fail(place_, kModified);
    if (band_ == 1) return decode(first, out);
    while (!out.empty()) {
      const Window& window = window_at(first, std::ssize(out));
      const auto ready = std::span(window.entries).subspan(first - window.first);
      const size_t count = std::min(out.size(), ready.size());
      std::copy_n(ready.begin(), count, out.begin());
      first += count;
      out = out.subspan(count);
    }
    if (first == size_) source_->windows.pop_front();
  }

 private:
  static constexpr Index kUsualEntries = Index{1} << 16;
  static constexpr Index kLeastLimit = Index{1} << 22;  // 32 MiB

  /// The bands that cover the start of a read. One too large for a quarter of a reader's share of
  /// the dataset is taken in parts, which costs a few passes over its chunks but bounds memory.
  RowRange window_range(Index first, Index count) const {
    const auto band_start = [&](Index at) { return at - at % period_ % band_; };
    const Index last = first + std::min(count, kUsualEntries) - 1;
    const Index begin = band_start(first);
    const Index end = std::min(band_start(last) + band_, last - last % period_ + period_);
    const Index limit = std::max({kLeastLimit, chunk_entries_, size_ / source_->readers / 4});
    if (end - begin <= limit) return {begin, end};
    const Index unit = layer_ <= limit ? layer_ : 1;
    const Index start = first - first % unit;
    return {start, std::min(end, start + limit - limit % unit)};
  }

  const Window& window_at(Index first, Index count) const {
    std::list<Window>& windows = source_->windows;
    const auto own = std::ranges::find(windows, place_, &Window::place);
    if (own != windows.end()) {
      if (first >= own->first && first < own->first + std::ssize(own->entries)) {
        windows.splice(windows.begin(), windows, own);
        return windows.front();
      }
      windows.erase(own);
    }
    // Enough for the arrays that are read side by side: a constant, and the three of a sparse term.
    constexpr size_t kMostWindows = 4;
    if (windows.size() >= kMostWindows) windows.pop_back();
    const RowRange range = window_range(first, count);
    Window window{place_, range.begin, std::vector<double>(range.size())};
    decode(range.begin, window.entries);
    return windows.emplace_front(std::move(window));
  }

  void decode(Index first, std::span<double> out) const {
    // Room for one chunk, so that each is fetched in one piece.
    const Handle properties(H5Pcreate(H5P_DATASET_ACCESS));
    H5Pset_chunk_cache(properties, 1, chunk_entries_ * sizeof(long double), 1);
    const Handle dataset(H5Dopen2(source_->file, place_.c_str(), properties));
    if (dataset < 0) source_->fail(place_, "cannot read: " + last_error());
    const std::string fault = read_range(dataset, shape_, reversed_, first, out);
    if (!fault.empty()) source_->fail(place_, "cannot read: " + fault);
  }

  std::shared_ptr<Source> source_;
  std::shared_ptr<const Descriptor> disk_;
  std::string place_;
  Array::Shape shape_;
  bool reversed_;
  Index size_ = 1;
  Index chunk_entries_ = 1;
  // In entries, along the first axis that chunks extend on: one step, one chunk, and all of it.
  Index layer_ = 1;
  Index band_ = 1;
  Index period_ = 1;
};

/// Throws InputError unless the dataset holds real numbers that this HDF5 can decode.
void require_decodable(const Source& source, const std::string& place, hid_t type, hid_t creation) {
  const H5T_class_t kind = H5Tget_class(type);
  if (kind != H5T_INTEGER && kind != H5T_FLOAT && kind != H5T_ENUM) {
    source.fail(place, kind == H5T_STRING ? "must hold numbers, but holds text"
                                          : "must hold real numbers: integers or floats");
  }
  for (int i = 0; i < H5Pget_nfilters(creation); ++i) {
    std::array<char, 64> name{};
    const H5Z_filter_t filter = H5Pget_filter2(creation, i, nullptr, nullptr, nullptr,
                                               name.size() - 1, name.data(), nullptr);
    if (H5Zfilter_avail(filter) > 0) continue;
    source.fail(place, fmt::format("is compressed with filter {} ({}), which this HDF5 lacks; save "
                                   "it with gzip, or set HDF5_PLUGIN_PATH",
                                   filter, name.data()));
  }
}

Array::Shape stored_shape(const Source& source, const std::string& place, hid_t dataset) {
  const Handle space(H5Dget_space(dataset));
  if (H5Sget_simple_extent_type(space) == H5S_NULL) return {0};
  std::array<hsize_t, H5S_MAX_RANK> extents{};
  const int rank = H5Sget_simple_extent_dims(space, extents.data(), nullptr);
  if (rank < 0) source.fail(place, "is damaged: " + last_error());
  double entries = 1;
  for (int axis = 0; axis < rank; ++axis) entries *= std::max<double>(extents[axis], 1);
  if (entries > 0x1p59) source.fail(place, "has more entries than any machine can hold");
  return {extents.begin(), extents.begin() + rank};
}

}  // namespace

void Source::fail(std::string_view place, std::string_view cause) const {
  throw InputError(fmt::format("{}: {}: {}", name, place, cause));
}

Array lazy_array(const std::shared_ptr<Source>& source, hid_t dataset, const std::string& place) {
  const Handle type(H5Dget_type(dataset));
  const Handle creation(H5Dget_create_plist(dataset));
  require_decodable(*source, place, type, creation);
  Array::Shape shape = stored_shape(*source, place, dataset);
  const Index size = Array(shape, Array::Reader()).size();
  if (source->column_major) std::ranges::reverse(shape);
  // Reversing the dimensions of a vector moves no entry.
  const bool moves = source->column_major &&
                     std::ranges::count_if(shape, [](Index extent) { return extent > 1; }) > 1;
  const bool chunked = H5Pget_layout(creation) == H5D_CHUNKED;
  if (!moves && !chunked) {
    if (auto reader = direct_reader(dataset, type, size, source->name + ": " + place)) {
      return {shape, std::move(reader)};
    }
  }
  Array::Shape chunk(shape.size(), 1);
  if (chunked) {
    std::array<hsize_t, H5S_MAX_RANK> extents{};
    H5Pget_chunk(creation, extents.size(), extents.data());
    std::copy_n(extents.begin(), chunk.size(), chunk.begin());
    if (source->column_major) std::ranges::reverse(chunk);
  } else if (moves) {
    // Neighbours in the file are neighbours along the first long axis.
    const auto axis = std::ranges::find_if(shape, [](Index extent) { return extent > 1; });
    chunk[axis - shape.begin()] = *axis;
  }
  return {shape, DecodingReader(source, descriptor_of(dataset), place, shape, chunk,
                                source->column_major)};
}

}  // namespace sesqm::hdf5
