#include "io/hdf5/dataset.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>

#include "io/hdf5/decoding_reader.h"
#include "io/hdf5/driver.h"
#include "io/hdf5/virtual_sources.h"
#include "sesqm/error.h"

namespace sesqm::hdf5 {
namespace {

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
  if (address == HADDR_UNDEF || size == 0) return {};
  if (H5Dget_storage_size(dataset) / H5Tget_size(type) != hsize_t(size)) return {};
  const auto disk = descriptor_of(dataset);
  const auto offset = static_cast<Index>(address);
  if (!disk) return {};
  if (H5Tequal(type, H5T_NATIVE_DOUBLE) > 0) return DirectReader<double>{disk, offset, label};
  if (H5Tequal(type, H5T_NATIVE_FLOAT) > 0) return DirectReader<float>{disk, offset, label};
  if (H5Tequal(type, H5T_NATIVE_INT64) > 0) return DirectReader<std::int64_t>{disk, offset, label};
  if (H5Tequal(type, H5T_NATIVE_INT32) > 0) return DirectReader<std::int32_t>{disk, offset, label};
  return {};
}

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
  Array::Shape shape = stored_shape(*source, place, dataset);
  const Index size = Array(shape, Array::Reader()).size();
  if (source->column_major) std::ranges::reverse(shape);
  // Reversing the dimensions of a vector moves no entry.
  const bool moves = source->column_major &&
                     std::ranges::count_if(shape, [](Index extent) { return extent > 1; }) > 1;
  const auto array_of = [&](Array::Reader reader) {
    const bool is_narrow = H5Tget_class(type) == H5T_FLOAT && H5Tget_size(type) <= sizeof(float);
    return is_narrow ? Array::of_floats(shape, std::move(reader)) : Array(shape, std::move(reader));
  };
  if (!moves) {
    if (auto reader = direct_reader(dataset, type, size, source->name + ": " + place)) {
      return array_of(std::move(reader));
    }
  }
  const Handle creation(H5Dget_create_plist(dataset));
  require_decodable(*source, place, type, creation);
  if (H5Pget_layout(creation) == H5D_VIRTUAL) {
    if (const auto fault = virtual_source_fault(dataset)) source->fail(place, *fault);
  }
  const bool chunked = H5Pget_layout(creation) == H5D_CHUNKED;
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
  return array_of(decoding_reader(source, descriptor_of(dataset), place, shape, chunk));
}

}  // namespace sesqm::hdf5
