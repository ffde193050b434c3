// A problem's fields, by their places in an instance file. Reading, writing, hashing, validation,
// `info` and Python all walk this one description.
#pragma once

#include <variant>

#include "kinds/kind.h"
#include "sesqm/problem.h"

namespace sesqm {

/// What the numbers of a field must be.
struct Entries {
  enum Rule {
    finite,
    not_negative,
    positive,
    lower_bounds,
    upper_bounds,
    labels,
    indices,
    offsets,
    any
  };

  Rule rule = finite;
  Index lowest = 0;  ///< of labels, indices and offsets, which are whole numbers
  Index highest = 0;

  bool are_whole() const { return rule == labels || rule == indices || rule == offsets; }
  /// Whether a number keeps a rule that is not of whole numbers, and what is said if it does not.
  bool allow(double value) const;
  std::string refusal(double value) const;
  /// Reads from an array, and throws InputError at an entry that breaks the rule.
  void read(const Array& array, const std::string& place, Index first, std::span<double> out) const;
};

struct Field {
  /// A single number is usually an attribute, and an array a dataset.
  enum Stored { as_usual, as_text, as_dataset, as_attribute };

  std::string name;
  std::variant<double*, std::optional<double>*, Index*, Array*, Matrix*> value;
  Array::Shape shape{};
  const char* meaning = "a vector";  ///< the shape in words
  Entries entries{};
  bool required = false;  ///< wherever its part is present, whatever the kind
  bool small = false;     ///< whether validate() reads the entries; else they wait until they load
  bool harmless = false;  ///< whether a program may set it beside a kind that has no use for it
  double absent = 0;      ///< what a number that was not given stands at
  Stored stored = as_usual;
  int version = 1;  ///< of the first instance files that had it

  /// Of a matrix, its `data`; null for a single number.
  const Array* array() const;
  double number() const;
  bool is_given() const;
  bool is_attribute() const {
    return stored == as_attribute || (array() == nullptr && stored != as_dataset);
  }
};

/// One group of an instance file.
struct Part {
  std::string path;
  std::vector<Field> fields{};
  std::string* kind = nullptr;
  const char* family = "";
  std::vector<Part> parts{};
  /// For a reader, of fields that are numbered: adds the field that a member names, if it does, and
  /// returns the name that it may have meant.
  std::vector<std::function<std::string(const std::string& member, Part& part)>> admit{};
  /// For a reader, of a group whose members the user names: makes one part for each name.
  std::function<std::vector<Part>(const std::vector<std::string>& names)> collect{};

  std::string place_of(const Field& field) const;
  bool holds_data() const;
  const char* kind_attribute() const {
    return std::string_view(family) == "operator" ? "operator" : "kind";
  }
  /// Throws InputError at an unknown kind.
  const Kind& own_kind() const;
  /// The names of the kinds that take a field; none if it is no parameter.
  std::vector<std::string> takers_of(const Field& field) const;
  bool uses(const Field& field) const;
  bool needs(const Field& field) const;
};

/// A part points into what it describes. Its shapes follow the sizes that are there at the time;
/// `rows` is negative in the objective. Sizes that can describe nothing throw InputError.
Part part_of(Regularizer& regularizer);
Part part_of(Concave& concave, double default_weight = 0);
Part part_of(Domain& domain, Index variables = 0);
Part part_of(Set& set, const std::string& path);
Part part_of(Loss& loss, Index variables, Index rows, const std::string& path);
Part part_of(std::vector<Loss>& losses, Index variables, Index rows, const std::string& owner);
Part part_of(Objective& objective, Index variables);
Part part_of(Block& block, Index variables);
/// All but the blocks, which may be very many, and the root's attributes.
Part part_of(Problem& problem);

/// The same, for one who only looks.
template <class Described, class... Sizes>
Part view_of(const Described& described, const Sizes&... sizes) {
  return part_of(const_cast<Described&>(described), sizes...);
}

}  // namespace sesqm
