#include "io/hdf5/layout.h"

#include <fmt/format.h>

#include <algorithm>

#include "sesqm/error.h"

namespace sesqm::hdf5 {
namespace {

hid_t laid_out(hid_t outcome, std::string_view place) {
  if (outcome < 0) throw Error(fmt::format("{}: HDF5 cannot store it: {}", place, last_error()));
  return outcome;
}

Handle space_of(const Array::Shape& shape) {
  const std::vector<hsize_t> extents(shape.begin(), shape.end());
  return Handle(H5Screate_simple(static_cast<int>(extents.size()), extents.data(), nullptr));
}

hid_t native_type(Stored type) {
  if (type == Stored::float64) return H5T_NATIVE_DOUBLE;
  if (type == Stored::float32) return H5T_NATIVE_FLOAT;
  return type == Stored::int64 ? H5T_NATIVE_INT64 : H5T_NATIVE_INT32;
}

std::pair<std::string, std::string> parent_and_name(const std::string& path) {
  const size_t slash = path.rfind('/');
  if (slash == std::string::npos) return {"", path};
  return {path.substr(0, slash), path.substr(slash + 1)};
}

}  // namespace

Layout::Layout(Image& image)
    : text_type_(H5Tcopy(H5T_C_S1)),
      link_creation_(H5Pcreate(H5P_LINK_CREATE)),
      group_creation_(H5Pcreate(H5P_GROUP_CREATE)),
      dataset_creation_(H5Pcreate(H5P_DATASET_CREATE)) {
  H5Tset_size(text_type_, H5T_VARIABLE);
  H5Tset_cset(text_type_, H5T_CSET_UTF8);
  H5Pset_char_encoding(link_creation_, H5T_CSET_UTF8);
  H5Pset_obj_track_times(group_creation_, false);
  H5Pset_link_creation_order(group_creation_, H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED);
  H5Pset_obj_track_times(dataset_creation_, false);
  H5Pset_alloc_time(dataset_creation_, H5D_ALLOC_TIME_EARLY);

  const Handle creation(H5Pcreate(H5P_FILE_CREATE));
  H5Pset_obj_track_times(creation, false);
  const Handle access = file_access(&image);
  // The oldest format that has checksums on its metadata.
  H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18);
  file_ = Handle(laid_out(H5Fcreate("image", H5F_ACC_TRUNC, creation, access), "/"));
}

Handle Layout::group(const std::string& path) {
  if (path.empty()) return Handle(H5Gopen2(file_, "/", H5P_DEFAULT));
  const auto [above, name] = parent_and_name(path);
  const Handle parent = group(above);
  return Handle(
      laid_out(H5Lexists(parent, name.c_str(), H5P_DEFAULT) > 0
                   ? H5Gopen2(parent, name.c_str(), H5P_DEFAULT)
                   : H5Gcreate2(parent, name.c_str(), link_creation_, group_creation_, H5P_DEFAULT),
               path));
}

Handle Layout::dataset(const std::string& path, const Array::Shape& shape, hid_t type) {
  const auto [above, name] = parent_and_name(path);
  return Handle(laid_out(H5Dcreate2(group(above), name.c_str(), type, space_of(shape),
                                    link_creation_, dataset_creation_, H5P_DEFAULT),
                         path));
}

void Layout::set(const std::string& owner, const std::string& name, hid_t type,
                 const Array::Shape& shape, const void* value) {
  const Handle parent = group(owner);
  const Handle attribute(laid_out(
      H5Acreate2(parent, name.c_str(), type, space_of(shape), H5P_DEFAULT, H5P_DEFAULT), name));
  laid_out(H5Awrite(attribute, type, value), name);
}

void Layout::set_number(const std::string& group, const std::string& name, double value) {
  set(group, name, H5T_NATIVE_DOUBLE, {}, &value);
}

void Layout::set_integer(const std::string& group, const std::string& name, Index value) {
  set(group, name, H5T_NATIVE_INT64, {}, &value);
}

void Layout::set_integers(const std::string& group, const std::string& name,
                          const std::vector<Index>& values) {
  set(group, name, H5T_NATIVE_INT64, {std::ssize(values)}, values.data());
}

void Layout::set_text(const std::string& group, const std::string& name, const std::string& value) {
  const char* const letters = value.c_str();
  set(group, name, text_type_, {}, &letters);
}

void Layout::set_fixed_text(const std::string& group, const std::string& name,
                            const std::string& value) {
  const Handle type(H5Tcopy(H5T_C_S1));
  H5Tset_size(type, value.size() + 1);
  set(group, name, type, {}, value.c_str());
}

void Layout::add_group(const std::string& path) { group(path); }

void Layout::add(const std::string& path, std::span<const double> vector, Stored type) {
  const Handle handle = dataset(path, {std::ssize(vector)}, native_type(type));
  if (vector.empty()) return;
  laid_out(H5Dwrite(handle, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, vector.data()), path);
}

void Layout::add(const std::string& path, const std::vector<std::string>& strings) {
  const Handle handle = dataset(path, {std::ssize(strings)}, text_type_);
  if (strings.empty()) return;
  std::vector<const char*> letters(strings.size());
  std::ranges::transform(strings, letters.begin(), [](const auto& text) { return text.c_str(); });
  laid_out(H5Dwrite(handle, text_type_, H5S_ALL, H5S_ALL, H5P_DEFAULT, letters.data()), path);
}

void Layout::reserve(const std::string& path, const Array::Shape& shape, Stored type) {
  const Index size = Array(shape, Array::Reader()).size();
  // Offsets travel between ranks as doubles.
  if (size > Index{1} << 48) throw InputError(fmt::format("{}: is too large for a file", path));
  const Handle handle = dataset(path, shape, native_type(type));
  const Index offset = size == 0 ? 0 : laid_out(static_cast<hid_t>(H5Dget_offset(handle)), path);
  slots_.push_back({offset, size, type});
}

std::vector<Slot> Layout::finish() {
  laid_out(H5Fflush(file_, H5F_SCOPE_LOCAL), "/");
  file_ = Handle();
  return std::move(slots_);
}

}  // namespace sesqm::hdf5
