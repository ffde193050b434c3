#include "report/png.h"

#include <zlib.h>

#include <boost/archive/iterators/base64_from_binary.hpp>
#include <boost/archive/iterators/transform_width.hpp>
#include <cstdint>

#include "sesqm/error.h"

namespace sesqm::report {
namespace {

std::string big_endian(std::uint64_t value) {
  std::string bytes;
  for (int shift = 24; shift >= 0; shift -= 8) bytes += static_cast<char>(value >> shift);
  return bytes;
}

std::string png_chunk(const char* type, const std::string& data) {
  const std::string body = type + data;
  return big_endian(data.size()) + body +
         big_endian(crc32_z(0, reinterpret_cast<const Bytef*>(body.data()), body.size()));
}

std::string deflated(const std::string& bytes) {
  uLongf size = compressBound(bytes.size());
  std::string packed(size, '\0');
  if (compress(reinterpret_cast<Bytef*>(packed.data()), &size,
               reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()) != Z_OK)
    throw Error("the report's image could not be compressed");
  return packed.substr(0, size);
}

std::string in_base64(const std::string& bytes) {
  namespace iterators = boost::archive::iterators;
  using Letters =
      iterators::base64_from_binary<iterators::transform_width<std::string::const_iterator, 6, 8>>;
  return std::string(Letters(bytes.begin()), Letters(bytes.end())) +
         std::string((3 - bytes.size() % 3) % 3, '=');
}

}  // namespace

std::string png_url(const std::string& bytes, Index height, Index width) {
  constexpr char kBitsOfAChannel = 8, kGrey = 0, kColour = 2, kNoFilter = 0;
  const Index row_bytes = std::ssize(bytes) / height;
  std::string rows;
  for (Index row = 0; row < height; ++row)
    rows += kNoFilter + bytes.substr(row * row_bytes, row_bytes);
  const std::string header =
      big_endian(width) + big_endian(height) +
      std::string{kBitsOfAChannel, row_bytes == width ? kGrey : kColour, 0, 0, 0};
  return "data:image/png;base64," +
         in_base64("\x89PNG\r\n\x1a\n" + png_chunk("IHDR", header) +
                   png_chunk("IDAT", deflated(rows)) + png_chunk("IEND", ""));
}

}  // namespace sesqm::report
