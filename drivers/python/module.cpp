// sesqm._core: the library's calls on plain Python data. All convenience is in the package.
#include <fmt/format.h>

#include <chrono>
#include <numeric>

#include "convert.h"
#include "data/loaders.h"
#include "io/atomic_file.h"
#include "report/page.h"
#include "support/option_table.h"

namespace sesqm::python {
namespace {

/// Takes MPI's Fortran handle, a plain integer, so that building needs no mpi4py.
MPI_Comm communicator_of(py::handle handle) {
  if (handle.is_none()) return MPI_COMM_NULL;
  int initialised = 0;
  MPI_Initialized(&initialised);
  if (initialised == 0)
    throw Error("comm: mpi4py and sesqm were built with different MPI libraries");
  return MPI_Comm_f2c(handle.cast<MPI_Fint>());
}

/// Python runs signal handlers only when asked. Asking takes the GIL, which a busy thread gives up
/// slowly, so it is done a few times a second and not at each evaluation.
std::function<bool()> signal_poll(py::handle should_stop) {
  using Clock = std::chrono::steady_clock;
  return [poll = Callable(should_stop), next = Clock::time_point(), stop = false]() mutable {
    if (stop || Clock::now() < next) return stop;
    try {
      stop = poll.with_gil([](py::handle call) {
        if (PyErr_CheckSignals() != 0) throw py::error_already_set();
        return call().cast<bool>();
      });
    } catch (const Error&) {
      stop = true;  // The package raises the handler's exception once the solve has ended.
    }
    next = Clock::now() + std::chrono::milliseconds(50);
    return stop;
  };
}

Options make_options(py::handle settings, py::handle start, py::handle on_iteration,
                     py::handle on_warning, py::handle should_stop) {
  Options options;
  for (const auto& [name, value] : Convert::from<std::map<std::string, std::string>>(settings)) {
    set_option(options, name, value);
  }
  if (!start.is_none()) Convert::read(start, options.start);
  if (!on_iteration.is_none()) Convert::read(on_iteration, options.on_iteration);
  options.on_warning = [warn = Callable(on_warning)](const std::string& message) {
    warn.with_gil([&](py::handle call) { call(Convert::to(message)); });
  };
  options.stop_requested = signal_poll(should_stop);
  return options;
}

Update make_update(py::handle weight, py::handle linear, py::handle lower, py::handle upper,
                   py::handle constant, py::handle radius) {
  return {Convert::from<std::optional<double>>(weight),
          Convert::from<Array>(linear),
          Convert::from<Array>(lower),
          Convert::from<Array>(upper),
          Convert::from<std::map<std::string, Array>>(constant),
          Convert::from<std::map<std::string, double>>(radius)};
}

py::object rows_by_block(const Problem& problem) {
  std::map<std::string, Index> rows;
  for (const Block& block : problem.constraints) rows[block.name] = block.constant.size();
  return Convert::to(rows);
}

/// `solver` has loaded the problem already, unless it is null.
py::object solve_problem(Solver* solver, const Problem& problem, Options options, bool gather,
                         py::handle comm) {
  const MPI_Comm communicator = communicator_of(comm);
  options.gather_multipliers = gather;
  if (!options.checkpoint.empty()) {
    require_writable(options.checkpoint, {problem.source}, Team(communicator));
  }
  // HDF5 is not thread-safe. The GIL guards every use of it, so a solve that checkpoints keeps it.
  std::optional<py::gil_scoped_release> released;
  if (options.checkpoint.empty()) released.emplace();
  const Result result =
      solver != nullptr ? solver->solve(options) : solve(problem, options, communicator);
  released.reset();
  return Convert::to(result);
}

py::object solve_path(Solver& solver, py::handle weights, Options options, bool gather) {
  const auto given = Convert::from<Vector>(weights);
  options.gather_multipliers = gather;
  std::optional<py::gil_scoped_release> released(std::in_place);
  const std::vector<Result> results = solver.path({given.begin(), given.end()}, options);
  released.reset();
  return Convert::to(results);
}

py::object multiply(const Matrix& matrix, const Numbers& x) {
  demand(x.size() == matrix.columns, "x",
         fmt::format("has {} numbers, but the operator has {} columns", x.size(), matrix.columns));
  Vector product = Vector::Zero(matrix.rows);
  std::vector<Row> rows(matrix.rows);
  std::iota(rows.begin(), rows.end(), 0);
  load_operator(matrix, "operator", {{{0, matrix.rows}}})
      ->add_derivative(rows, Vector::Map(x.data(), x.size()), product.data());
  return Convert::to(product);
}

/// By class of the package, what each parameter is: "number", "count", "vector" or "array".
py::object parameters_by_class() {
  std::map<std::string, std::map<std::string, std::string>> table;
  const auto add = [&](const char* name, const Part& part) {
    for (const Field& field : part.fields) {
      if (std::holds_alternative<Matrix*>(field.value)) continue;
      const bool is_count = std::holds_alternative<Index*>(field.value);
      table[name][field.name] = field.array() == nullptr  ? (is_count ? "count" : "number")
                                : field.shape.size() == 1 ? "vector"
                                                          : "array";
    }
  };
  Problem problem;
  Block block;
  Loss loss;
  Operator op;
  add("Regularizer", kinded(problem.regularizer));
  add("Concave", kinded(problem.concave));
  add("Domain", kinded(problem.domain));
  add("Block", kinded(block));
  add("Loss", in_a_block(loss));
  add("Operator", part_of(op, ""));
  return Convert::to(table);
}

/// The kinds of one family, each with the parameters that it needs.
py::object kinds_in(const std::string& family) {
  std::map<std::string, std::vector<std::string>> table;
  for (const auto& [name, kind] : kinds_of(family)) table[name] = kind->required;
  return Convert::to(table);
}

void raise_as(const char* type, const Error& error) {
  PyErr_SetObject(py::module_::import("sesqm.errors").attr(type).ptr(),
                  Convert::to(std::string(error.what())).ptr());
}

void translate_error(std::exception_ptr thrown) {
  try {
    std::rethrow_exception(std::move(thrown));
  } catch (const InputError& error) {
    raise_as("InputError", error);
  } catch (const Error& error) {
    raise_as("Error", error);
  }
}

void define_solving(py::module_& core) {
  // Made apart from the collective calls, so that ranks can agree on a failure to make them.
  py::class_<Problem>(core, "Problem")
      .def(py::init(&Convert::from<Problem>))
      .def_readonly("variables", &Problem::variables)
      .def("rows_by_block", &rows_by_block);
  py::class_<Matrix>(core, "Operator")
      .def(py::init(&Convert::operator_matrix))
      .def_readonly("rows", &Matrix::rows)
      .def_readonly("columns", &Matrix::columns)
      .def("multiply", &multiply);
  py::class_<Point>(core, "Point").def(py::init(&Convert::from<Point>));
  py::class_<Result>(core, "Result").def(py::init(&Convert::from<Result>));
  py::class_<Options>(core, "Options").def(py::init(&make_options));
  py::class_<Update>(core, "Update").def(py::init(&make_update));
  py::class_<Solver>(core, "Solver")
      .def(py::init([](const Problem& problem, py::handle comm) {
        return Solver(problem, communicator_of(comm));
      }))
      .def("solve", &solve_problem)
      .def("path", &solve_path)
      .def("update", &Solver::update);
  core.def("solve",
           [](const Problem& problem, const Options& options, bool gather, py::handle comm) {
             return solve_problem(nullptr, problem, options, gather, comm);
           });
  core.def("check", [](const Problem& problem, const Point& point, py::handle comm) {
    return Convert::to(check(problem, point, communicator_of(comm)));
  });
  core.def("check_bound", [](const Problem& problem, const Result& result, py::handle comm) {
    return check_bound(problem, result, communicator_of(comm));
  });
  core.def("check_derivatives", [](const Problem& problem, const Point& point, py::handle comm) {
    return Convert::to(check_derivatives(problem, point.x, communicator_of(comm)));
  });
  core.def("option_names", [] {
    Options options;
    py::list names;
    for (const OptionEntry& entry : option_table(options)) names.append(entry.name);
    return names;
  });
  core.def("parameters", &parameters_by_class);
  core.def("kinds", &kinds_in);
  core.def("version", &version);
}

void define_files(py::module_& core) {
  core.def("load_problem", [](const std::string& path, py::handle comm) {
    return Convert::to(load_problem(path, communicator_of(comm)));
  });
  core.def("save_problem", [](const Problem& problem, const std::string& path, py::handle comm) {
    save_problem(problem, path, communicator_of(comm));
  });
  core.def("load_point", [](const std::string& path, py::handle comm) {
    return Convert::to(load_point(path, communicator_of(comm)));
  });
  core.def("load_result", [](const std::string& path) { return Convert::to(load_result(path)); });
  core.def("save_result", [](const Result& result, const std::string& path, py::handle comm) {
    require_writable(path, {result.source}, Team(communicator_of(comm)));
    save_result(result, path, communicator_of(comm));
  });
  core.def("render_page", [](py::handle results, py::handle labels) {
    return report::render_page(Convert::from<std::vector<Result>>(results),
                               Convert::from<std::vector<std::string>>(labels));
  });
}

}  // namespace
}  // namespace sesqm::python

PYBIND11_MODULE(_core, core) {
  pybind11::register_local_exception_translator(&sesqm::python::translate_error);
  sesqm::python::define_solving(core);
  sesqm::python::define_files(core);
}
