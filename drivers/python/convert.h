// The library's structs to and from plain Python data. A struct is a dict, what is absent is None,
// and an Array is (shape, read, dtype), where read(first, count) returns entries in C order.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>
#include <concepts>

#include "fields.h"
#include "support/numbers.h"

namespace sesqm::python {

namespace py = pybind11;

using Numbers = py::array_t<double, py::array::c_style | py::array::forcecast>;

template <class T>
concept Plain = std::is_arithmetic_v<T>;
template <class T>
concept Record = requires(T& record) { fields(record, nullptr); };

/// The stride is given because pybind11 before 2.12 misreads it from NumPy 2's dtype.
inline Numbers new_numbers(Index count, const double* entries = nullptr) {
  return {std::vector<Index>{count}, std::vector<Index>{sizeof(double)}, entries};
}

inline py::object owned(PyObject* created) {
  if (created == nullptr) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(created);
}

/// A sesqm._call.Callback that the library may copy, call and drop without holding the GIL.
class Callable {
 public:
  explicit Callable(py::handle callback)
      : callback_(callback.inc_ref().ptr(), [](PyObject* last) {
          const PyGILState_STATE state = PyGILState_Ensure();
          Py_DECREF(last);
          PyGILState_Release(state);
        }) {}

  /// Runs use(function) under the GIL. An exception goes back to the package, which keeps it, so
  /// that only its words travel through the library and to other ranks.
  auto with_gil(const auto& use) const {
    const py::gil_scoped_acquire gil;
    const py::handle callback(callback_.get());
    try {
      return use(py::object(callback.attr("function")));
    } catch (const py::error_already_set& error) {
      const py::tuple failure =
          callback.attr("failed")(error.value(), error.trace() ? error.trace() : py::none());
      if (failure[0].cast<bool>()) throw InputError(failure[1].cast<std::string>());
      throw Error(failure[1].cast<std::string>());
    }
  }

 private:
  std::shared_ptr<PyObject> callback_;
};

/// Members rather than free functions, so that the overloads see each other in any order.
struct Convert {
  template <class T>
  static T from(py::handle source) {
    T value{};
    if (!source.is_none()) read(source, value);
    return value;
  }

  static void read(py::handle source, Plain auto& out) {
    out = source.cast<std::remove_reference_t<decltype(out)>>();
  }
  static void read(py::handle source, std::string& out) {
    out = source.attr("encode")("utf-8", "surrogateescape").cast<std::string>();
  }
  static void read(py::handle source, Status& out) {
    for (int code = 0; code <= static_cast<int>(Status::numerical_error); ++code) {
      out = static_cast<Status>(code);
      if (to_string(out) == from<std::string>(source)) return;
    }
    throw InputError("status: \"" + from<std::string>(source) + "\" is not one");
  }
  static void read(py::handle source, Vector& out) {
    const auto numbers = source.cast<Numbers>();
    out = Vector::Map(numbers.data(), numbers.size());
  }
  static void read(py::handle source, Eigen::MatrixXd& out) {
    const auto numbers = source.cast<Numbers>();
    if (numbers.ndim() != 2) throw InputError("factors: each must have 2 dimensions");
    out = Vector::Map(numbers.data(), numbers.size())
              .reshaped<Eigen::RowMajor>(numbers.shape(0), numbers.shape(1));
  }
  /// An operator is made beforehand, by operator_matrix(), since the package needs its sizes.
  static void read(py::handle source, std::shared_ptr<const Operator>& out) {
    out = source.cast<const Matrix&>().op;
  }
  static Matrix operator_matrix(const py::dict& source, const std::string& place) {
    auto op = from<Operator>(source);
    require_parameters(part_of(op, place), source);
    return matrix_of(op, place);
  }
  template <class T>
  static void read(py::handle source, std::optional<T>& out) {
    out = from<T>(source);
  }
  template <class T>
  static void read(py::handle source, std::vector<T>& out) {
    for (const py::handle item : source) out.push_back(from<T>(item));
  }
  template <class Key, class T>
  static void read(py::handle source, std::map<Key, T>& out) {
    for (const auto& [key, item] : source.cast<py::dict>()) out[from<Key>(key)] = from<T>(item);
  }
  static void read(py::handle source, Record auto& out) {
    fields(out, [&](auto&&... named) { read_fields(source.cast<py::dict>(), named...); });
    if constexpr (requires { kinded(out); })
      require_parameters(kinded(out), source.cast<py::dict>());
  }
  static void read(py::handle source, Array& out) {
    const auto parts = source.cast<py::tuple>();
    const auto shape = from<Array::Shape>(parts[0]);
    const auto reader = [f = Callable(parts[1])](Index first, std::span<double> piece) {
      f.with_gil([&](py::handle call) { fill(call(first, piece.size()), piece); });
    };
    const bool is_narrow = from<std::string>(parts[2]) == "float32";
    out = is_narrow ? Array::of_floats(shape, reader) : Array(shape, reader);
  }
  static void read(py::handle source, ValueAndGradient& out) {
    out = [f = Callable(source)](const VectorIn& x, VectorOut gradient) {
      return f.with_gil([&](py::handle call) {
        const auto pair = call(to(x)).cast<py::tuple>();
        fill(pair[1], gradient);
        return pair[0].cast<double>();
      });
    };
  }
  template <class Value, class... Inputs>
    requires Plain<Value>
  static void read(py::handle source, std::function<Value(Inputs...)>& out) {
    out = [f = Callable(source)](Inputs... inputs) {
      return f.with_gil([&](py::handle call) { return from<Value>(call(to(inputs)...)); });
    };
  }
  static void read(py::handle source, Projection& out) {
    out = [f = Callable(source)](const VectorIn& x, VectorOut answer) {
      f.with_gil([&](py::handle call) { fill(call(to(x)), answer); });
    };
  }
  template <class Second>
  static void read(py::handle source,
                   std::function<void(const VectorIn&, Second, VectorOut)>& out) {
    out = [f = Callable(source)](const VectorIn& x, Second second, VectorOut answer) {
      f.with_gil([&](py::handle call) { fill(call(to(x), to(second)), answer); });
    };
  }

  /// A matrix of derivatives travels as its rows, columns and values.
  static void read(py::handle source, HessianOracle& out) {
    out = [f = Callable(source)](const VectorIn& x, const AddEntry& add) {
      f.with_gil([&](py::handle call) { add_entries(call(to(x)), add); });
    };
  }
  static void read(py::handle source, decltype(ConstraintOracle::hessian)& out) {
    out = [f = Callable(source)](const VectorIn& x, const VectorIn& y, const AddEntry& add) {
      f.with_gil([&](py::handle call) { add_entries(call(to(x), to(y)), add); });
    };
  }

  static py::object to(Plain auto value) { return py::cast(value); }
  static py::object to(const std::string& text) {
    return owned(PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "surrogateescape"));
  }
  static py::object to(Status status) { return to(std::string(to_string(status))); }
  /// A copy, because a callback may keep or change its argument.
  static py::object to(const VectorIn& v) { return new_numbers(v.size(), v.data()); }
  static py::object to(const Vector& v) { return to(VectorIn(v)); }
  static py::object to(const Eigen::MatrixXd& m) {
    return to(Vector(m.reshaped<Eigen::RowMajor>())).attr("reshape")(m.rows(), m.cols());
  }
  template <class T>
  static py::object to(const std::optional<T>& value) {
    return value ? to(*value) : py::none();
  }
  static py::object to(const std::shared_ptr<const Operator>& op) {
    return op ? to(*op) : py::none();
  }
  static py::object to(const std::vector<Iteration>& lines) { return packed(lines); }
  static py::object to(const std::vector<RankTimes>& lines) { return packed(lines); }
  template <class T>
  static py::object to(const std::vector<T>& items) {
    py::list list;
    for (const T& item : items) list.append(to(item));
    return list;
  }
  template <class Key, class T>
  static py::object to(const std::map<Key, T>& items) {
    py::dict dict;
    for (const auto& [key, item] : items) dict[to(key)] = to(item);
    return dict;
  }
  template <Record T>
  static py::object to(const T& record) {
    py::dict dict;
    // The list of fields takes a mutable struct, but nothing is written through it here.
    fields(const_cast<T&>(record), [&](const auto&... named) { write_fields(dict, named...); });
    return dict;
  }
  static py::object to(const Array& array) {
    if (!array) return py::none();
    const py::cpp_function read_piece([array](Index first, Index count) {
      Numbers piece = new_numbers(count);
      array.read(first, {piece.mutable_data(), static_cast<size_t>(count)});
      return piece;
    });
    return py::make_tuple(to(array.shape()), read_piece,
                          array.holds_floats() ? "float32" : "float64");
  }
  /// A reader's oracle, as function(x[, y], size of the answer).
  template <class Value, class... Inputs>
  static py::object to(const std::function<Value(Inputs...)>& function) {
    if (!function) return py::none();
    return py::cpp_function([function](const py::args& given) -> py::object {
      const auto x = from<Vector>(given[0]);
      Vector answer = Vector::Zero(given[given.size() - 1].cast<Index>());
      if constexpr (std::same_as<std::function<Value(Inputs...)>, ValueAndGradient>) {
        const double value = function(x, answer);
        return py::make_tuple(value, to(answer));
      } else if constexpr (std::is_invocable_v<Value(Inputs...), Vector, Vector, Vector&>) {
        function(x, from<Vector>(given[1]), answer);
      } else if constexpr (std::is_invocable_v<Value(Inputs...), Vector, Vector&>) {
        function(x, answer);
      } else if constexpr (std::is_invocable_v<Value(Inputs...), Vector, AddEntry>) {
        return list_entries([&](const AddEntry& add) { function(x, add); });
      } else if constexpr (std::is_invocable_v<Value(Inputs...), Vector, Vector, AddEntry>) {
        return list_entries([&](const AddEntry& add) { function(x, from<Vector>(given[1]), add); });
      } else {
        throw Error("no file format holds a regulariser's oracle");
      }
      return to(answer);
    });
  }

 private:
  /// A table as the bytes of a structured array, since a dict for each line would slow a path.
  template <class Line>
  static py::object packed(const std::vector<Line>& lines) {
    std::string bytes;
    const auto append = [&]<class T>(const T& item) {
      if constexpr (Plain<T>) bytes.append(reinterpret_cast<const char*>(&item), sizeof(T));
    };
    for (Line line : lines) fields(line, [&](const auto&... named) { (append(named), ...); });
    return py::bytearray(bytes);
  }

  /// A default of zero would silently solve another problem.
  static void require_parameters(const Part& part, const py::dict& source) {
    for (const std::string& name : part.own_kind().required) {
      demand(source.contains(name) && !source[name.c_str()].is_none(), part.path + "/" + name,
             "the kind " + *part.kind + " needs it");
    }
  }

  static void add_entries(py::handle source, const AddEntry& add) {
    const auto lists = from<std::vector<Vector>>(source);
    for (Index k = 0; k < lists.at(2).size(); ++k)
      add(static_cast<Index>(lists[0][k]), static_cast<Index>(lists[1][k]), lists[2][k]);
  }
  static py::object list_entries(const std::function<void(const AddEntry&)>& list) {
    std::vector<double> entries;
    list([&](Index row, Index column, double value) {
      entries.insert(entries.end(), {static_cast<double>(row), static_cast<double>(column), value});
    });
    return new_numbers(std::ssize(entries), entries.data());
  }

  static void fill(py::handle source, std::span<double> out) {
    const auto numbers = source.cast<Numbers>();
    if (numbers.size() != std::ssize(out))
      throw Error("a callback gave the wrong count of numbers");
    std::copy_n(numbers.data(), out.size(), out.begin());
  }
  static void fill(py::handle source, VectorOut out) {
    fill(source, std::span(out.data(), out.size()));
  }

  static void read_fields(const py::dict& source, const char* name, auto& field, auto&... rest) {
    if (source.contains(name) && !source[name].is_none()) read(source[name], field);
    if constexpr (sizeof...(rest) > 0) read_fields(source, rest...);
  }
  static void write_fields(py::dict& dict, const char* name, const auto& field,
                           const auto&... rest) {
    dict[name] = to(field);
    if constexpr (sizeof...(rest) > 0) write_fields(dict, rest...);
  }
};

}  // namespace sesqm::python
