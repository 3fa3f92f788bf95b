//! Receives, sends and links.

use cranelift_entity::EntityRef;

use super::names::Meaning;
use super::operand::{Operand, STRING};
use super::store::{holds_all, narrowed, reads_alike};
use super::{Checker, with_article};
use crate::diagnostic::Diagnostic;
use crate::dnnp::mentions::Access;
use crate::dnnp::program::{Data, End, Link, Place, Scalar, Sent, Stmt, StmtKind, Type, VarId};
use crate::dnnp::syntax::{self, Name};
use crate::source::Span;

fn channel_for(end: End) -> &'static str {
    if end == End::Read { "an input channel" } else { "an output channel" }
}

/// What a channel of this type carries, in words.
fn plural(ty: &Type) -> String {
    if matches!(ty, Type::Data(Data::Scalar(_) | Data::String)) {
        format!("{ty}s")
    } else {
        format!("values of `{ty}`")
    }
}

fn message_type(channel: &Place) -> Type {
    Type::Data(channel.ty.data().clone())
}

impl<'a> Checker<'a> {
    pub(super) fn channel(&mut self, syntax: &'a syntax::Place<'a>, end: End) -> Option<Place> {
        let (name, wanted) = (syntax.name, channel_for(end));
        match self.source(syntax, wanted)? {
            Operand::Place(place) if matches!(place.ty, Type::Channel(found, _) if found == end) => {
                Some(place)
            }
            Operand::Place(place) => self.wrong_channel(name, &place, end),
            _ => {
                let meaning = self.resolve(name)?;
                self.fail(self.misused(name, &meaning, wanted))
            }
        }
    }

    fn wrong_channel<T>(&mut self, name: Name<'a>, place: &Place, end: End) -> Option<T> {
        let error = self.wrong_place(name, place, channel_for(end));
        self.fail(match place.ty.end() {
            Some(found) if found == end => error.hint(format!("name an element: `{name}[0]`")),
            Some(_) => {
                error.hint("in `chan c <- d`, what is sent on the `outch` d is received from the `inpch` c")
            }
            None => error,
        })
    }

    /// A value goes straight to its place only if it is sure to fit, and finding the place takes no waiting and no call.
    pub(super) fn receive(
        &mut self,
        from: &'a syntax::Place<'a>,
        to: &'a syntax::Place<'a>,
        span: Span,
        label: Option<String>,
    ) -> Option<()> {
        let channel = self.channel(from, End::Read);
        let (mut finding, place) = self.capture(|checker| checker.target(to));
        let (channel, place) = (channel?, place?);
        let (carried, ty) = (message_type(&channel), &place.ty);
        if !reads_alike(ty, &carried) {
            let message =
                format!("`{}` carries {}, but this is {}", from.name, plural(&carried), with_article(ty));
            let error = self.with_declaration(Diagnostic::error(place.span, message), from.name);
            return self.fail(error.hint(format!("a channel of {} is an `inpch of {ty}`", plural(ty))));
        }
        let fits = ty.scalar().zip(carried.scalar()).map_or(*ty == carried, |(to, from)| holds_all(to, from));
        let mut is_direct = fits && finding.is_empty();
        place.mentions(Access::Change, &mut |mention| is_direct &= mention.access != Access::Await);
        let received = if is_direct { place.clone() } else { self.hidden(carried, span) };
        let kind = StmtKind::Receive(Box::new(channel), Box::new(received.clone()));
        self.body.emitted.push(Stmt { kind, span, label });
        if !is_direct {
            self.body.emitted.append(&mut finding);
            self.store(place, Operand::at(received), span)?;
        }
        Some(())
    }

    pub(super) fn send(
        &mut self,
        to: &'a syntax::Place<'a>,
        expr: &'a syntax::Expr<'a>,
        span: Span,
    ) -> Option<()> {
        let (channel, value) = (self.channel(to, End::Write), self.operand(expr));
        let (channel, value) = (channel?, value?);
        let (carried, ty) = (message_type(&channel), value.ty());
        let is_text = ty == STRING && matches!(carried.scalar(), Some(Scalar::Char | Scalar::Byte));
        if !is_text && !reads_alike(&carried, &ty) {
            let message = format!("`{}` carries {}, not {}", to.name, plural(&carried), plural(&ty));
            let error = self.with_declaration(Diagnostic::error(expr.span, message), to.name);
            return self.fail(if carried == STRING && ty.scalar().is_some() {
                error.hint("convert with `str(...)`")
            } else {
                error.hint(format!("a channel of {} is an `outch of {ty}`", plural(&ty)))
            });
        }
        let sent = match value {
            _ if is_text => Sent::Text(self.located(value, expr.span)?),
            Operand::Scalar(value) => Sent::Scalar(narrowed(value, carried.scalar()?, expr.span)),
            Operand::Place(place) if ty == carried => Sent::Data(place),
            _ => Sent::Data(self.temporary(carried, value, expr.span)?),
        };
        self.emit(StmtKind::Send(Box::new(channel), Box::new(sent)), span);
        Some(())
    }

    pub(super) fn chan(&mut self, links: &[(Name<'a>, Name<'a>)], body: &'a syntax::Stmt<'a>, span: Span) {
        let links: Vec<_> = links.iter().filter_map(|&(input, output)| self.link(input, output)).collect();
        let body = self.enclosed("chan", body);
        for link in &links {
            self.body.linked.remove(&link.input);
            self.body.linked.remove(&link.output);
        }
        self.emit(StmtKind::Chan(links, Box::new(body)), span);
    }

    fn link(&mut self, c: Name<'a>, d: Name<'a>) -> Option<Link> {
        let (input, output) = (self.linkable(c, End::Read), self.linkable(d, End::Write));
        let (input, output, span) = (input?, output?, c.span.to(d.span));
        let (from, to) = (self.whole(input, c.span), self.whole(output, d.span));
        let (received, sent) = (message_type(&from), message_type(&to));
        if received != sent {
            let message = format!("`{c}` carries {}, but `{d}` carries {}", plural(&received), plural(&sent));
            return self.fail(Diagnostic::error(span, message).hint("a link joins channels of one type"));
        }
        match (from.ty.elements(), to.ty.elements()) {
            (None, None) => {}
            (Some(_), Some(_)) => self.same_length(&from, &to, span)?,
            _ => {
                let message =
                    format!("`{c}` is {}, but `{d}` is {}", with_article(from.ty), with_article(to.ty));
                return self
                    .fail(Diagnostic::error(span, message).hint("a link joins two channels, or two arrays"));
            }
        }
        self.body.linked.extend([(input, c.span), (output, d.span)]);
        Some(Link { input, output })
    }

    fn linkable(&mut self, name: Name<'a>, end: End) -> Option<VarId> {
        let channel = match self.resolve(name)? {
            Meaning::Variable(channel) if self.body.variables[channel].ty.end() == Some(end) => channel,
            Meaning::Variable(other) => return self.wrong_channel(name, &self.whole(other, name.span), end),
            meaning => return self.fail(self.misused(name, &meaning, channel_for(end))),
        };
        let error = if channel.index() < self.body.parameter_count {
            Diagnostic::error(
                name.span,
                format!("`{name}` is a parameter, and `chan` links only local channels"),
            )
            .label(self.body.variables[channel].span, "declared here")
            .hint("a parameter is linked by whoever passes it; declare another channel under `var`")
        } else if let Some(&first) = self.body.linked.get(&channel) {
            Diagnostic::error(name.span, format!("`{name}` is linked already"))
                .label(first, "linked here")
                .hint("`chan` reaches as far right as it can; put it in `( )` to end the link sooner")
        } else {
            return Some(channel);
        };
        self.fail(error)
    }
}
