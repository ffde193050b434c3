// Work that all ranks do together when rank 0 asks, of which the evaluator need know nothing.
//
// A service is a class that is made from this rank's LocalProblem when it is first asked for, and
// lives as long as the run. A request is one of its members that returns nothing, and takes
// vectors, numbers or enumerators. It and the constructor may make collective calls, and may throw
// on any rank.
#pragma once

#include <array>
#include <map>
#include <memory>
#include <tuple>
#include <typeindex>

#include "evaluate/local_problem.h"

namespace sesqm {

/// How the ranks keep in step through one request. The default is safe for any.
struct Protocol {
  /// Whether its work makes collective calls. If so, each of them is also a roll call.
  enum Reductions {
    never,
    of_blocks,  ///< only where a block is cut, or its set spans ranks
    always,
  };
  /// What one allreduce at its end joins of LocalProblem::found(), beside the ranks' signals.
  enum Answer { none, figures, vectors };

  Reductions reductions = always;
  Answer answer = figures;
  bool is_sweep = false;  ///< whether it may be one long piece, as the user's functions are
};

/// Of a request. The numbers travel with the order, and the vectors follow it.
struct Arguments {
  static constexpr size_t kMost = 4;

  void set(size_t k, const Vector& vector) {
    numbers[k] = static_cast<double>(vector.size());
    vectors[k] = &vector;
  }
  template <class Number>
    requires std::is_scalar_v<Number>
  void set(size_t k, Number number) {
    numbers[k] = static_cast<double>(number);
  }

  std::array<double, kMost> numbers{};         ///< or the sizes of vectors
  std::array<const Vector*, kMost> vectors{};  ///< on rank 0
  /// Whether the first is a vector of the length of x. That has room waiting on every rank, so it
  /// alone may go with a request that is not prepared for collective calls.
  bool has_point = false;
};

/// One rank's services.
class Services {
 public:
  using Call = void (*)(Services& services, const Arguments& arguments);

  explicit Services(LocalProblem& local) : local_(local) {}

  /// Requests are listed as the program starts, so their numbers are the same on every rank.
  static Index list(Call call);
  void carry_out(Index number, const Arguments& arguments);

  /// Collective.
  template <class Parameter>
  Parameter take(const Arguments& arguments, size_t k) {
    if constexpr (std::is_scalar_v<Parameter>) {
      return static_cast<Parameter>(arguments.numbers[k]);
    } else {
      return broadcast_vector(arguments, k);
    }
  }

  template <class Service>
  Service& get() {
    std::shared_ptr<void>& service = services_[typeid(Service)];
    if (!service) service = std::make_shared<Service>(local_);
    return *static_cast<Service*>(service.get());
  }

 private:
  const Vector& broadcast_vector(const Arguments& arguments, size_t k);

  LocalProblem& local_;
  std::array<Vector, Arguments::kMost> received_;
  std::map<std::type_index, std::shared_ptr<void>> services_;
};

template <auto Member>
struct Request;

template <class Owner, class... Parameters, void (Owner::*Member)(Parameters...)>
struct Request<Member> {
  static_assert(sizeof...(Parameters) <= Arguments::kMost);
  using Service = Owner;

  /// Calls issue(its number, the arguments), while any temporaries among those live.
  template <class Issue>
  static void send(Issue issue, Parameters... values) {
    Arguments arguments;
    [&]<size_t... k>(std::index_sequence<k...>) {
      (arguments.set(k, values), ...);
    }(std::index_sequence_for<Parameters...>());
    issue(kNumber, arguments);
  }

  static void call(Services& services, const Arguments& arguments) {
    [&]<size_t... k>(std::index_sequence<k...>) {
      // Braces fix the order of the broadcasts.
      const std::tuple<Parameters...> values{services.take<Parameters>(arguments, k)...};
      (services.get<Service>().*Member)(std::get<k>(values)...);
    }(std::index_sequence_for<Parameters...>());
  }

  static inline const Index kNumber = Services::list(call);
};

}  // namespace sesqm
