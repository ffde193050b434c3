// Keeps structured bindings compiling when a class gains fields: a binding has those that its
// `released_fields` lists.
#pragma once

#include <tuple>
#include <type_traits>
#include <utility>

namespace sesqm {

template <class Class>
concept HasGrown = !std::is_const_v<Class> && requires { Class::released_fields(); };

template <size_t Place, class Class>
  requires HasGrown<std::remove_cvref_t<Class>>
auto&& get(Class&& object) {
  return std::forward<Class>(object).*std::get<Place>(object.released_fields());
}

}  // namespace sesqm

/// @cond
template <sesqm::HasGrown Class>
// NOLINTNEXTLINE(bugprone-std-namespace-modification): the language asks for it
struct std::tuple_size<Class> : std::tuple_size<decltype(Class::released_fields())> {};

template <size_t Place, sesqm::HasGrown Class>
// NOLINTNEXTLINE(bugprone-std-namespace-modification): likewise
struct std::tuple_element<Place, Class>
    : std::remove_reference<decltype(sesqm::get<Place>(std::declval<Class&>()))> {};
/// @endcond
